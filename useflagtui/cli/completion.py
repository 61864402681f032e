"""Shell completion, generated from the same parser that reads the command line."""

import argparse
from collections.abc import Iterator

import shtab

from useflagtui.cli.arguments import build_parser

_INSTALLED = (
    r"""(cd /var/db/pkg 2>/dev/null && printf '%s\n' */*) | sed -E 's/-[0-9][^-]*(-r[0-9]+)?$//'"""
)
_PACKAGES = {"bash": "_useflagtui_packages", "zsh": "_useflagtui_packages"}
_PREAMBLE = {
    "bash": f'_useflagtui_packages() {{ compgen -W "$({_INSTALLED})" -- "$1"; }}',
    "zsh": f"_useflagtui_packages() {{ compadd -- $({_INSTALLED}); }}",
}


def completion_script(shell: str) -> str:
    """Return the completion script for "bash" or "zsh"."""
    parser = build_parser()
    for action in _actions(parser):
        kinds = {"DIR": shtab.DIRECTORY, "FILE": shtab.FILE, "ATOM": _PACKAGES}
        if completer := kinds.get(str(action.metavar).split()[0]):
            vars(action)["complete"] = completer
    return str(shtab.complete(parser, shell, preamble=_PREAMBLE[shell]))


def _actions(parser: argparse.ArgumentParser) -> Iterator[argparse.Action]:
    """Yield the arguments of the parser and of all its subcommands."""
    for action in parser._actions:
        yield action
        if isinstance(action.choices, dict):
            for subparser in action.choices.values():
                yield from _actions(subparser)
