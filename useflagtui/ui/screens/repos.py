"""The Repos screen."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from textual.binding import BindingType

from useflagtui.report import listings
from useflagtui.report.text import Line, Table
from useflagtui.system.repos.repository import Repository
from useflagtui.system.system import System
from useflagtui.ui.keys import bindings
from useflagtui.ui.screens.check import CheckScreen
from useflagtui.ui.screens.listing import ListingScreen
from useflagtui.ui.screens.tab import ON_EVERY_TAB


class ReposScreen(ListingScreen[Repository]):
    """A list of the repositories and their formats, from which the user can check one."""

    NAMES = ("check_repository", *ON_EVERY_TAB)
    IN_KEY_BAR = ("check_repository", "reload", "back")
    BINDINGS: ClassVar[list[BindingType]] = bindings("check_repository")
    NOTHING = listings.NO_REPOSITORIES

    def read(self, system: System) -> Sequence[Repository]:
        return system.repositories.known

    def tabulate(self, items: Sequence[Repository]) -> Table:
        return listings.repository_table(items)

    def caption(self) -> str:
        return "Repositories, lowest priority first"

    def describe(self, item: Repository) -> Iterable[Line]:
        return listings.repository_lines(item)

    def action_check_repository(self) -> None:
        if repository := self.current:
            self.app.push_screen(CheckScreen(repository.name))
