"""A build-time cycle is broken by building one package twice."""

import pytest

from tests.support.gentoo import PACKAGE_USE
from tests.support.real_portage import has_nothing_to_do, succeed
from useflagtui.backend.emerge.simulated import SimulatedInstaller
from useflagtui.backend.observer import Observer


@pytest.fixture
def fonts(gentoo):
    """lib/shape needs lib/type[png] to build, and lib/type needs lib/shape for one flag."""
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="x? ( lib/type )")
    gentoo.ebuild("lib/type-1", IUSE="+png +shape", DEPEND="png? ( shape? ( lib/shape ) )")
    gentoo.ebuild("lib/shape-1", DEPEND="lib/type[png]")
    return gentoo


def test_the_advice_never_names_a_flag_that_the_other_package_requires(fonts):
    plan = fonts.planned("foo +x")
    assert plan["verdict"] == "blocked"
    assert "building lib/type-1 -shape first breaks it" in plan["problems"][0]


def test_the_real_emerge_builds_it_twice_and_the_configuration_ends_as_asked(fonts):
    succeed(fonts, "apply", "foo", "+x", "--fix")
    assert fonts.use("lib/type-1") == {"png", "shape"}
    assert fonts.read(PACKAGE_USE) == "app/foo x\n"
    assert has_nothing_to_do(fonts.root)


class KilledError(BaseException):
    pass


@pytest.mark.parametrize("builds", [1, 2])
def test_recovery_after_a_kill_ends_with_the_configured_flags(fonts, builds):
    class Dying(SimulatedInstaller):
        left = builds

        def install(self, *arguments, **options):
            super().install(*arguments, **options)
            self.left -= 1
            if not self.left:
                raise KilledError

    with pytest.raises(KilledError):
        fonts.backend(Dying(pause=0)).apply(fonts.plan("foo +x", fix=True), Observer())
    assert fonts.read(PACKAGE_USE) == "app/foo x\n"
    assert fonts.backend().recover(Observer(), finish=True).state == "done"
    assert (fonts.use("lib/type-1"), fonts.use("app/foo-1")) == ({"png", "shape"}, {"x"})


def test_a_cycle_with_no_flag_in_it_stays_blocked(gentoo):
    gentoo.ebuild("lib/a-1", DEPEND="lib/b")
    gentoo.ebuild("lib/b-1", DEPEND="lib/a")
    assert "no flag breaks it" in gentoo.planned("lib/a --fix --install")["problems"][0]
