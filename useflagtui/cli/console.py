"""Starting the Textual console from the command line."""

import gc
import sys
from argparse import Namespace

from useflagtui.backend.backend import Backend
from useflagtui.cli.elevate import root_command
from useflagtui.errors import InputError
from useflagtui.settings import load_settings


def tune_interpreter() -> None:
    """Tune the interpreter so that the UI thread responds quickly.

    Threads switch more often, so that it waits less for a worker. The garbage collector runs less
    often and skips the objects that the imports created.
    """
    sys.setswitchinterval(0.001)
    gc.set_threshold(50_000)
    gc.freeze()


def run_console(options: Namespace, backend: Backend) -> int:
    """Run the console until the user quits, and return the exit status."""
    system, settings = backend.open(), load_settings()
    from useflagtui.ui.app import UseflagApp

    app = UseflagApp(backend, system, settings, lambda queue: root_command(options, queue))
    if not sys.stdin.isatty():
        raise InputError("the console needs a terminal; `useflagtui --help` lists the subcommands")
    tune_interpreter()
    if farewell := app.run():
        print(farewell)
    return app.return_code or 0
