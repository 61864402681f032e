"""Errors that reach the user as one line, never as a traceback."""

from collections.abc import Iterable


class UseflagtuiError(Exception):
    """Something could not be done."""

    exit_status = 1


class InputError(UseflagtuiError):
    """Bad usage, or input that cannot be read."""

    exit_status = 2


class InternalError(UseflagtuiError):
    """An exception that nothing expected, with the place that raised it, for a bug report."""

    def __init__(self, cause: Exception) -> None:
        import traceback

        frames = traceback.extract_tb(cause.__traceback__)[-1:]
        where = "".join(f" in {f.filename.rpartition('/')[2]}:{f.lineno}" for f in frames)
        super().__init__(
            f"internal error{where}, please report it: {type(cause).__name__}: {cause}"
        )


def near_matches(word: str, known: Iterable[str]) -> str:
    """A "; did you mean ...?" to end a message with, or nothing."""
    import difflib

    close = difflib.get_close_matches(word, set(known), n=3, cutoff=0.65)
    return f"; did you mean {', '.join(close)}?" if close else ""


def describe_os_error(error: OSError) -> str:
    cause = error.strerror or str(error)
    return f"{error.filename}: {cause}" if error.filename else cause
