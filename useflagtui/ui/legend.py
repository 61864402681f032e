"""The legend that explains the marks in the package and flag lists."""

from useflagtui.report import text
from useflagtui.report.text import BAD, GOOD, QUEUED, RUNTIME, Span, line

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
        Span("*", QUEUED),
        " has queued changes",
    ),
)
