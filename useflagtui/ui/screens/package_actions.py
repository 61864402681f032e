"""The actions of the Packages screen that open a dialog: optional features, `why` and `without`."""

from collections.abc import Callable
from functools import partial

from useflagtui.planning.fixing.without import Ways, find_ways
from useflagtui.planning.plan import Plan
from useflagtui.queries.features import FeatureView
from useflagtui.queries.why import explain_package
from useflagtui.queueing.features import queued_feature, turn_off, turn_on, unqueue
from useflagtui.report.features import chain_lines, describe_choices
from useflagtui.report.preview import summary
from useflagtui.report.text import DIM, WARN, Span, line
from useflagtui.system.optional_features import Choice
from useflagtui.system.vdb.entries import Installed
from useflagtui.ui.background import stop_if_superseded
from useflagtui.ui.flag_folds import FlagRow, Fold
from useflagtui.ui.package_list import ListedPackage
from useflagtui.ui.screens.package_side import PackageSide
from useflagtui.ui.screens.queue_screen import QueueScreen


def toggle_other_row(screen: QueueScreen, side: PackageSide, row: FlagRow) -> None:
    """Open or close a fold, or switch an optional feature."""
    if isinstance(row, Fold):
        side.toggle_fold(row)
    elif isinstance(row, FeatureView):
        _toggle_feature(screen, row)


def _toggle_feature(screen: QueueScreen, view: FeatureView) -> None:
    system, feature = screen.system, view.feature

    def take(choice: Choice) -> None:
        screen.edit(lambda changes: turn_on(system, changes, view, choice))

    if queued := queued_feature(screen.draft.changes, view):
        screen.edit(lambda changes: unqueue(changes, queued))
    elif feature.unknown:
        screen.say(f"This feature {describe_choices(view)}", WARN)
    elif not isinstance(feature.package, Installed):
        screen.say(f"Install {feature.package.name} first.", WARN)
    elif view.chosen or view.installed:
        screen.edit(lambda changes: turn_off(system, changes, view))
    elif len(feature.choices) == 1:
        take(feature.choices[0])
    else:
        choices: dict[str, Callable[[], object] | None] = {
            " and ".join(choice): partial(take, choice) for choice in feature.choices
        }
        screen.choose(feature.description, [line("Any one of these provides it.")], choices)


def show_chains(screen: QueueScreen, row: ListedPackage | None) -> None:
    """Show the chains through which @world needs a package."""
    if not isinstance(row, Installed):
        screen.say("It is not installed, so nothing keeps it.")
        return
    work = partial(explain_package, screen.system, row)
    screen.background.run(
        "why",
        work,
        lambda chains: screen.tell("What pulls it in?", chain_lines(row, chains)),
        screen.complain,
    )


def offer_ways_without(screen: QueueScreen, entry: Installed) -> None:
    """Find the flag changes that free a package, and let the user queue one set of them."""
    system, changes = screen.system, screen.draft.changes
    queued = set(changes.summary())

    def label(plan: Plan) -> str:
        return "; ".join(change for change in plan.changes.summary() if change not in queued)

    def queue(plan: Plan) -> None:
        screen.edit(lambda now: plan.changes if now == changes else now)

    def show(ways: Ways) -> None:
        screen.say()
        title = f"Get rid of {entry.name}"
        if ways.plans:
            about = line("After any one of these, nothing needs it. Nothing is removed.")
            # A choice is cut to one row, so each is also written out in full.
            whole = [
                line(f"{number}. {label(plan)}", Span(f"  ({summary(plan)})", DIM), indent=3)
                for number, plan in enumerate(ways.plans, 1)
            ]
            screen.choose(title, [about, *whole], {label(p): partial(queue, p) for p in ways.plans})
        else:
            why = ": ".join(map(str, ways.obstacles))
            why = why or "nothing needs it, so `emerge --depclean` would remove it"
            screen.tell(title, [line(f"{why[0].upper()}{why[1:]}.")])

    screen.say(f"Looking for flags that free {entry.name}…")
    work = partial(find_ways, system, changes, [entry], lambda phase: stop_if_superseded())
    screen.background.run("why", work, show, screen.complain)
