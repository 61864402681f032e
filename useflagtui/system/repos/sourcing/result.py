"""The result and the error of sourcing an ebuild."""

from dataclasses import dataclass

from useflagtui.errors import UseflagtuiError

_LONGEST_MESSAGE = 400


class SourcingError(UseflagtuiError):
    """The error raised when an ebuild cannot be sourced. Its one-line message gives the cause."""

    def __init__(self, cause: str) -> None:
        # The ebuild controls much of this text, so make it safe to print on a terminal.
        line = " ".join(cause[: 10 * _LONGEST_MESSAGE].split())
        if len(line) > _LONGEST_MESSAGE:
            line = f"{line[: _LONGEST_MESSAGE - 3]}..."
        super().__init__("".join(c if c.isprintable() else "?" for c in line))


@dataclass(frozen=True)
class Sourced:
    """The metadata, eclasses and functions found by sourcing an ebuild."""

    keys: dict[str, str]
    """The non-empty md5-cache keys and keys that Portage drops, with whitespace normalised."""
    eclasses: dict[str, str]
    """The path of every eclass that `inherit` sourced, by name."""
    package_eclasses: tuple[str, ...]
    """The names given to `pkg-inherit`, without duplicates, in order of first use."""
    functions: str
    """The `declare -f` text of the ebuild's and eclasses' functions, when asked for."""

    variables: str = ""
    """The `declare -p` text of the global variables, which comes with the functions."""
