"""What sourcing an ebuild gives."""

from dataclasses import dataclass

from useflagtui.errors import UseflagtuiError

_LONGEST_MESSAGE = 400


class SourcingError(UseflagtuiError):
    """An ebuild could not be sourced. The message is one line that names the cause."""

    def __init__(self, cause: str) -> None:
        # The ebuild chooses much of this text, and it ends up on a terminal.
        line = " ".join(cause[: 10 * _LONGEST_MESSAGE].split())
        if len(line) > _LONGEST_MESSAGE:
            line = f"{line[: _LONGEST_MESSAGE - 3]}..."
        super().__init__("".join(c if c.isprintable() else "?" for c in line))


@dataclass(frozen=True)
class Sourced:
    keys: dict[str, str]
    """The md5-cache keys and those Portage drops, whitespace-normalised, without empty ones."""
    eclasses: dict[str, str]
    """Name to path of every eclass that `inherit` sourced."""
    package_eclasses: tuple[str, ...]
    """Every name given to `pkg-inherit`, once, in the order first asked for."""
    functions: str
    """The `declare -f` text of the ebuild's and eclasses' functions, when asked for."""
