"""Errors that reach the user as one line, never as a traceback."""

from collections.abc import Iterable


class UseflagtuiError(Exception):
    """The base class of all errors that are shown to the user: something could not be done."""

    exit_status = 1


class InputError(UseflagtuiError):
    """An error caused by wrong usage, or by input that cannot be read."""

    exit_status = 2


class InternalError(UseflagtuiError):
    """A wrapper for an unexpected exception.

    Its message names the file and line that raised the exception, for a bug report.
    """

    def __init__(self, cause: Exception) -> None:
        import traceback

        frames = traceback.extract_tb(cause.__traceback__)[-1:]
        where = "".join(f" in {f.filename.rpartition('/')[2]}:{f.lineno}" for f in frames)
        super().__init__(
            f"internal error{where}, please report it: {type(cause).__name__}: {cause}"
        )


def near_matches(word: str, known: Iterable[str]) -> str:
    """Return a "; did you mean ...?" ending for a message, or "" if no known word is close."""
    import difflib

    close = difflib.get_close_matches(word, set(known), n=3, cutoff=0.65)
    return f"; did you mean {', '.join(close)}?" if close else ""


def describe_os_error(error: OSError) -> str:
    """Return a one-line message for the error, with the file name if it has one."""
    cause = error.strerror or str(error)
    return f"{error.filename}: {cause}" if error.filename else cause
