"""What an apply leaves for the admin: messages, configuration updates and preserved libraries."""

from collections.abc import Iterator

from useflagtui.backend.journal.record import Record
from useflagtui.queries.preserved_libraries import describe_preserved
from useflagtui.report import text
from useflagtui.report.text import LABEL_WIDTH, STRONG, WARN, Line, Span, labelled, line


def left_to_do_lines(record: Record) -> Iterator[Line]:
    """Yield the commands to run, and then each package's messages. It may yield nothing."""
    if record.config_updates:
        files = ", ".join(f"/{file.lstrip('/')}" for file in record.config_updates)
        yield labelled("to do", WARN, f"run `dispatch-conf`, since updates wait for {files}")
    for libraries in record.preserved:
        yield labelled("to do", WARN, describe_preserved(libraries))
    for package, messages in record.messages.items():
        yield labelled("message", WARN, Span(f"{package} says:", STRONG))
        for message in "\n".join(messages).strip("\n").split("\n"):
            yield line(" " * LABEL_WIDTH, message, indent=LABEL_WIDTH)


def describe_left_to_do(record: Record) -> str:
    """Return what an apply has left in a few words, or "" if it has left nothing."""
    parts = []
    if record.config_updates:
        parts.append(text.count(len(record.config_updates), "configuration update"))
    if record.preserved:
        parts.append("preserved libraries")
    if record.messages:
        parts.append(f"messages from {text.count(len(record.messages), 'package')}")
    return ", ".join(parts)
