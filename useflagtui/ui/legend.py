"""The legend that explains the marks in the package and flag lists."""

from useflagtui.report import text
from useflagtui.report.text import BAD, GOOD, QUEUED, RUNTIME, WARN, Span, line

LEGEND = (
    line(
        Span("[x]", GOOD),
        " on  [ ] off  ",
        Span("[+] [-]", QUEUED),
        " changes  (x) forced  (-) masked  [.] unset",
    ),
    line(
        Span(text.RUNTIME_MARK, RUNTIME),
        " switches in place, with no rebuild   ? suggested for that",
    ),
    line(
        Span("!", BAD),
        " on, but a dependency is missing   ",
        Span(text.BINARY_MARK, WARN),
        " differs from the nearest binary",
    ),
    line(Span("*", QUEUED), " a package that has queued changes"),
)
# These are in the order of the fields of `Marks`.
PACKAGE_MARKS = (
    Span(text.RUNTIME_MARK, RUNTIME),
    Span("+", RUNTIME),
    Span("~", WARN),
    Span("✗", BAD),
)
_MEANINGS = ("runtime", "optional", "differs", "unmet")
PACKAGE_LEGEND = text.joined(
    (
        Span(f"{mark.text} {meaning}", mark.role)
        for mark, meaning in zip(PACKAGE_MARKS, _MEANINGS, strict=True)
    ),
    "  ",
)
