import pytest

PARALLEL = """\
1000:  *** emerge --jobs=2 app/big app/small
1000:  >>> emerge (1 of 2) app/big-1 to /
1001:  >>> emerge (2 of 2) app/small-1 to /
1600:  === (1 of 2) Merging (app/small-1::/small-1.ebuild)
1603:  ::: completed emerge (1 of 2) app/small-1 to /
1603:  === (2 of 2) Merging (app/big-1::/big-1.ebuild)
1610:  ::: completed emerge (2 of 2) app/big-1 to /
"""
EARLIER = """\
100:  *** emerge app/gave-up
100:  >>> emerge (1 of 1) app/gave-up-1 to /
200:  *** emerge app/small
200:  >>> emerge (1 of 1) app/small-1 to /
215:  === (1 of 1) Merging (app/small-1::/small-1.ebuild)
220:  ::: completed emerge (1 of 1) app/small-1 to /
"""


@pytest.mark.parametrize(
    ("built", "log", "seconds"),
    [("1011", PARALLEL, 13), ("5", PARALLEL, None), ("5", EARLIER + PARALLEL, 20)],
)
def test_the_wait_for_other_jobs_is_no_build_time(gentoo, built, log, seconds):
    gentoo.install("app/big-1", entry={"BUILD_TIME": "1600"})
    gentoo.install("app/small-1", entry={"BUILD_TIME": built})
    gentoo.write("var/log/emerge.log", log)
    times = gentoo.open().build_times
    assert (times["app/big"], times.get("app/small")) == (607, seconds)
