"""Optional features, and the chains that keep a package, as text and as JSON."""

from collections.abc import Iterator, Sequence

from useflagtui.planning.resolving.chains import Chain
from useflagtui.queries.features import FeatureView
from useflagtui.report import text
from useflagtui.report.plan_json import Json
from useflagtui.report.text import DIM, GOOD, QUEUED, STRONG, WARN, Line, Span, Table, line
from useflagtui.system.package import Package
from useflagtui.system.vdb.entries import Installed

NO_FEATURES = "No optional feature is announced."


def describe_choices(view: FeatureView) -> str:
    """Return a feature's choices as `a/b and c/d, or e/f`, or else why they are unknown."""
    choices = ", or ".join(" and ".join(choice) for choice in view.feature.choices)
    return choices or f"cannot be worked out: {view.feature.unknown}"


def feature_state(view: FeatureView) -> Span:
    if view.feature.unknown:
        return Span("unknown", WARN)
    if view.installed:
        return Span("chosen" if view.chosen else "on", GOOD)
    return Span("missing", WARN) if view.chosen else Span("off", DIM)


def feature_table(views: Sequence[FeatureView]) -> Table:
    """Return the table that `optional` prints."""
    rows = [
        (v.feature.package.name, feature_state(v), v.feature.description, describe_choices(v))
        for v in views
    ]
    return Table(("Package", "State", "Feature", "Needs"), rows)


def feature_json(view: FeatureView) -> Json:
    """Return one item of the output of `optional`."""
    feature = view.feature
    return {
        "package": feature.package.cpv,
        "description": feature.description,
        "choices": [list(choice) for choice in feature.choices],
        "satisfied": None if feature.unknown else bool(view.installed),
        "chosen": list(view.chosen) if view.chosen else None,
        "header": feature.header or None,
        "unknown": feature.unknown or None,
    }


def chain_lines(package: Package, chains: Sequence[Chain]) -> Iterator[Line]:
    """Yield the output of `why ATOM`: one line for each chain from @world."""
    count = text.count(len(chains), "chain")
    verb = "is needed" if isinstance(package, Installed) else "comes with the next update,"
    yield line(Span(package.cpv, STRONG), f" {verb} through {count}:" if chains else "")
    if not chains:
        yield line("Nothing in @world needs it, so `emerge --depclean` would remove it.")
    for chain in chains:
        links = [
            line(
                link.parent.name if link.parent else "@world",
                Span(f"[{','.join(link.conditions)}]" if link.conditions else "", QUEUED),
                Span(" (to build)" if link.key in ("DEPEND", "BDEPEND") else "", DIM),
            )
            for link in chain
        ]
        yield line("  ", text.joined([*links, package.name], " > "), indent=4)


def chains_json(package: Package, chains: Sequence[Chain]) -> Json:
    """Return the output of `why ATOM`. Each chain lists the links from @world down."""
    return {
        "package": package.cpv,
        "needed": bool(chains),
        "chains": [
            [
                {
                    "package": link.parent.cpv if link.parent else "@world",
                    "needs": link.child.cpv,
                    "key": link.key or None,
                    "flags": list(link.conditions),
                }
                for link in chain
            ]
            for chain in chains
        ],
    }
