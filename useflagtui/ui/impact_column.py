"""Works out in the background what toggling each flag of a list would do."""

import time
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from textual.dom import DOMNode

from useflagtui.ui.background import Background, stop_if_superseded

T = TypeVar("T")
# No work starts while the user is running through the list.
_PAUSE_SECONDS, _TYPING_SECONDS = 0.08, 0.3


class ImpactColumn(Generic[T]):
    """The impacts of the listed flags, planned one flag at a time."""

    def __init__(
        self, owner: DOMNode, wanted: Callable[[], Iterable[str]], on_result: Callable[[str], None]
    ) -> None:
        """`wanted` yields the names of the flags to work out, the most urgent first."""
        self._background, self._wanted, self._on_result = Background(owner), wanted, on_result
        self._subject: object = None
        self._impact_of: Callable[[str], T | None] | None = None
        self._under_way = ""
        self.known: dict[str, T | None] = {}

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

    def follow(self, subject: object, impact_of: Callable[[str], T | None] | None) -> None:
        """If the subject is another one, forget the results and work with `impact_of` from now."""
        if subject != self._subject:
            self.stop()
            self._subject, self._impact_of, self.known = subject, impact_of, {}

    def hurry(self) -> None:
        """Drop the flag that is being worked out if another one is more urgent now."""
        if self._most_urgent() != self._under_way:
            self.stop()
        self.resume()

    def _most_urgent(self) -> str:
        return next((name for name in self._wanted() if name not in self.known), "")

    def resume(self, pause: float = _PAUSE_SECONDS) -> None:
        """Go on with the most urgent flag that is still unknown."""
        impact_of, flag = self._impact_of, self._most_urgent()
        if impact_of is None or not flag or self.is_busy:
            return

        def work() -> T | None:
            time.sleep(pause)
            stop_if_superseded()
            return impact_of(flag)

        def record(impact: T | None) -> None:
            self.known[flag] = impact
            self._on_result(flag)
            self.resume(0)

        self._under_way = flag
        # The preview reports an error if the user does toggle that flag.
        self._background.run("impact", work, record, lambda _: record(None))
