"""Start the console."""

import sys
from argparse import Namespace

from useflagtui.backend.backend import Backend
from useflagtui.cli.elevate import root_command
from useflagtui.errors import InputError
from useflagtui.settings import load_settings


def run_console(options: Namespace, backend: Backend) -> int:
    system, settings = backend.open(), load_settings()
    from useflagtui.ui.app import UseflagApp

    app = UseflagApp(backend, system, settings, lambda queue: root_command(options, queue))
    if not sys.stdin.isatty():
        raise InputError("the console needs a terminal; `useflagtui --help` lists the subcommands")
    # Hand the interpreter back to the UI thread sooner while a worker plans.
    sys.setswitchinterval(0.001)
    if farewell := app.run():
        print(farewell)
    return app.return_code or 0
