"""The context that is passed to every subcommand."""

from argparse import Namespace
from collections.abc import Callable, Iterable

from useflagtui.backend.backend import Backend
from useflagtui.cli.output import print_blocks, print_json
from useflagtui.report.text import Block
from useflagtui.system.system import System


class Context:
    """The parsed options, the backend and the opened system for one subcommand."""

    def __init__(self, options: Namespace, backend: Backend, system: System | None = None) -> None:
        self.options, self.backend = options, backend
        self.system = system or backend.open()

    def show(
        self, as_json: Callable[[], object], as_text: Callable[[], Iterable[Block | str]]
    ) -> None:
        """Print the result of `as_json` if --json was given, and otherwise that of `as_text`."""
        if self.options.json:
            print_json(as_json())
        else:
            print_blocks(as_text())
