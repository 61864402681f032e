"""The lookup of each subcommand's function. Only the module that is needed is imported."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from useflagtui.cli.context import Context

Subcommand = Callable[["Context"], int]
WRITING = ("apply", "undo", "tidy", "suggest", "recover")


def find_subcommand(name: str) -> Subcommand:
    """Return the function that runs a subcommand and returns its exit status."""
    if name == "plan":
        from useflagtui.cli.plan import run_plan

        return run_plan
    if name in ("profiles", "export"):
        from useflagtui.cli import carry

        return carry.run_profiles if name == "profiles" else carry.run_export
    return (_writing_subcommands() if name in WRITING else _reading_subcommands())[name]


def _writing_subcommands() -> dict[str, Subcommand]:
    from useflagtui.cli import change, recover

    return {
        "apply": change.run_apply,
        "undo": change.run_undo,
        "tidy": change.run_tidy,
        "suggest": change.run_suggest,
        "recover": recover.run_recover,
    }


def _reading_subcommands() -> dict[str, Subcommand]:
    from useflagtui.cli import browse

    return {
        "status": browse.run_status,
        "list": browse.run_list,
        "show": browse.run_show,
        "flag": browse.run_flag,
        "why": browse.run_why,
        "repos": browse.run_repos,
        "pending": browse.run_pending,
        "binaries": browse.run_binaries,
        "optional": browse.run_optional,
        "check": browse.run_check,
        "history": browse.run_history,
    }
