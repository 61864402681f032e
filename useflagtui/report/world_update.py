"""The preview of a world update as text: what it merges, and the flags that it brings."""

from collections import Counter
from collections.abc import Iterator, Sequence

from useflagtui.planning.changes import signed
from useflagtui.planning.flag_news import CHANGED, GONE, NEW, FlagNews, flag_news, with_successors
from useflagtui.planning.plan import INSTALL, REBUILD, UPDATE, Cause, Plan, Step
from useflagtui.pms.dependencies import BUILD_KEYS
from useflagtui.report import text
from useflagtui.report.text import DIM, GOOD, QUEUED, WARN, Line, Span, labelled


def kind_of(step: Step) -> str:
    """Return whether a step of an update installs, updates or rebuilds."""
    if step.replaces is None:
        return INSTALL
    return REBUILD if step.replaces.version == step.package.version else UPDATE


def describe_update(steps: Sequence[Step]) -> str:
    """Return the size of an update, such as "3 packages: 1 install, 2 update"."""
    counts = ", ".join(f"{n} {kind}" for kind, n in sorted(Counter(map(kind_of, steps)).items()))
    return f"{text.count(len(steps), 'package')}: {counts}" if steps else "nothing"


def describe_cause(step: Step) -> str:
    """Return which package and flag bring a new package, or "" if it is not new.

    If the package that needs it is new too, the nearest flag above that one is named as well.
    """
    if step.replaces or not step.cause:
        return ""
    cause = step.cause
    said = f"for {_with_flags(cause)}"
    if cause.key in BUILD_KEYS:
        said = f"to build {_with_flags(cause)}"
    above = cause
    while not above.flags and not above.parent.replaces and above.parent.cause:
        above = above.parent.cause
    return said if above is cause else f"{said}, from {_with_flags(above)}"


def _with_flags(cause: Cause) -> str:
    name = cause.parent.package.name
    return f"{name}[{','.join(cause.flags)}]" if cause.flags else name


def news_word(news: FlagNews) -> str:
    return news.flag if news.kind == GONE else signed(news.flag, news.enabled)


def _most_telling_first(item: tuple[tuple[str, str, str], list[str]]) -> tuple[int, str]:
    """Sort new flags before changed and gone ones, and those that are on before the others."""
    (kind, word, _), _ = item
    return (NEW, CHANGED, GONE).index(kind), word


def news_lines(plan: Plan) -> Iterator[Line]:
    """Yield one line for each flag that is new, gone or changed, with the packages that have it."""
    packages: dict[tuple[str, str, str], list[str]] = {}
    for step in with_successors(plan):
        for news in flag_news(plan.system, step):
            key = news.kind, news_word(news), news.description
            packages.setdefault(key, []).append(news.package.name)
    if packages:
        yield from text.heading("Flags that are new, gone or changed")
    for (kind, word, description), names in sorted(packages.items(), key=_most_telling_first):
        about = Span(f"  {description}" if description else "", DIM)
        role = WARN if kind == GONE else GOOD
        yield labelled(kind, role, Span(word, QUEUED), f" in {text.some_of(names)}", about)
