"""The screen of each tab. A screen is imported when it is first opened, to keep start-up fast."""

from collections.abc import Callable

from useflagtui.ui.screens.base import BaseScreen


def _packages() -> BaseScreen:
    from useflagtui.ui.screens.packages import PackagesScreen

    return PackagesScreen()


def _flags() -> BaseScreen:
    from useflagtui.ui.screens.flags import FlagsScreen

    return FlagsScreen()


def _pending() -> BaseScreen:
    from useflagtui.ui.screens.pending import PendingScreen

    return PendingScreen()


def _suggest() -> BaseScreen:
    from useflagtui.ui.screens.suggest import SuggestScreen

    return SuggestScreen()


def _check() -> BaseScreen:
    from useflagtui.ui.screens.check import CheckScreen

    return CheckScreen()


def _tidy() -> BaseScreen:
    from useflagtui.ui.screens.tidy import TidyScreen

    return TidyScreen()


def _repos() -> BaseScreen:
    from useflagtui.ui.screens.repos import ReposScreen

    return ReposScreen()


def _history() -> BaseScreen:
    from useflagtui.ui.screens.history import HistoryScreen

    return HistoryScreen()


TAB_SCREENS: dict[str, Callable[[], BaseScreen]] = {
    "packages": _packages,
    "flags": _flags,
    "pending": _pending,
    "suggest": _suggest,
    "check": _check,
    "tidy": _tidy,
    "repos": _repos,
    "history": _history,
}
