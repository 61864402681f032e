"""Works out in the background what toggling each flag of one package would do."""

import time
from collections.abc import Callable, Iterable

from textual.dom import DOMNode

from useflagtui.planning.changes import Changes
from useflagtui.queries.impact import Impact, Impacts, relevant_changes
from useflagtui.queries.package_view import PackageView
from useflagtui.system.system import System
from useflagtui.ui.background import Background, stop_if_superseded

# No work starts while the user is running through the list.
_PAUSE_SECONDS, _TYPING_SECONDS = 0.08, 0.3


class ImpactColumn:
    """The impacts of the selected package's flags, planned one flag at a time."""

    def __init__(
        self, owner: DOMNode, wanted: Callable[[], Iterable[str]], on_result: Callable[[str], None]
    ) -> None:
        """`wanted` yields the names of the flags to work out, the most urgent first."""
        self._background, self._wanted, self._on_result = Background(owner), wanted, on_result
        self._view: PackageView | None = None
        self._source: Impacts | None = None
        self.known: dict[str, Impact | None] = {}

    @property
    def is_busy(self) -> bool:
        return self._background.is_busy

    def stop(self) -> None:
        self._background.cancel("impact")

    def give_way(self) -> None:
        """Pause the work for a moment, because the user is typing."""
        if self.is_busy:
            self.stop()
            self.resume(_TYPING_SECONDS)

    def follow(self, system: System, view: PackageView | None, changes: Changes) -> None:
        """Forget the results if the package or its queued changes are not the same any more."""
        base = relevant_changes(view, changes) if view else None
        if view is not self._view or base != (self._source.base if self._source else None):
            self.stop()
            self._view, self.known = view, {}
            self._source = Impacts(system, view, changes, stop_if_superseded) if view else None

    def resume(self, pause: float = _PAUSE_SECONDS) -> None:
        """Go on with the most urgent flag that is still unknown."""
        source = self._source
        flag = next((name for name in self._wanted() if name not in self.known), None)
        if source is None or flag is None or self.is_busy:
            return

        def work() -> Impact | None:
            time.sleep(pause)
            stop_if_superseded()
            return source.of(flag)

        def record(impact: Impact | None) -> None:
            self.known[flag] = impact
            self._on_result(flag)
            self.resume(0)

        # The preview reports an error if the user does toggle that flag.
        self._background.run("impact", work, record, lambda _: record(None))
