"""Start the console."""

import gc
import sys
from argparse import Namespace

from useflagtui.backend.backend import Backend
from useflagtui.cli.elevate import root_command
from useflagtui.errors import InputError
from useflagtui.settings import load_settings


def tune_interpreter() -> None:
    """Keep the UI thread from waiting: for a worker's turn, or for a collection of all imports."""
    sys.setswitchinterval(0.001)
    gc.set_threshold(50_000)
    gc.freeze()


def run_console(options: Namespace, backend: Backend) -> int:
    system, settings = backend.open(), load_settings()
    from useflagtui.ui.app import UseflagApp

    app = UseflagApp(backend, system, settings, lambda queue: root_command(options, queue))
    if not sys.stdin.isatty():
        raise InputError("the console needs a terminal; `useflagtui --help` lists the subcommands")
    tune_interpreter()
    if farewell := app.run():
        print(farewell)
    return app.return_code or 0
