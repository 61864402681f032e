from tests.support.gentoo import MAKE_CONF, PACKAGE_USE
from useflagtui.planning.changes import Changes, FlagChange, GlobalChange, Removal
from useflagtui.queueing.carry_over import carry_over


def test_a_change_that_cannot_be_written_stays_and_costs_no_other(gentoo):
    gentoo.install("app/foo-1", IUSE="x video_cards_intel")
    gentoo.write(MAKE_CONF, 'VIDEO_CARDS="*"\n')
    kept = Changes(
        (FlagChange("app/foo-1", "x", True),), (GlobalChange("video_cards_intel", False),)
    )
    queue = kept.with_flags([FlagChange("app/gone-1", "x", True)])
    assert carry_over(gentoo.open(), queue) == (kept, 1)


def test_removals_are_checked_without_editing_the_file_for_each(gentoo, monkeypatch):
    gentoo.write(PACKAGE_USE, "".join(f"app/p{n} x\n" for n in range(1, 1001)))
    fitting = tuple(Removal(PACKAGE_USE, n, f"app/p{n}", "x", 1) for n in range(1, 1001))
    moved = Removal(PACKAGE_USE, 1, "app/p2", "x", 1)
    monkeypatch.delattr("useflagtui.planning.editing.removals.remove")
    carried, dropped = carry_over(gentoo.open(), Changes(removals=(*fitting, moved)))
    assert (carried.removals, dropped) == (fitting, 1)
