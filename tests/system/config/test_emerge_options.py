import shlex

import pytest
from _emerge.main import parse_opts

from useflagtui.system.config.emerge_options import split_default_options


@pytest.mark.parametrize(
    "text",
    [
        "--jobs 4 --load-average=3.5 --keep-going --quiet-build n",
        "-j -l2 -bk --with-bdeps y --backtrack 30",
        "--usepkg-exclude 'a/b c/d' --usepkg-exclude=e/f -X g/h --getbinpkg @world",
        "-avtuDN --ask n --binpkg-respect-use=y --color n",
        "-j4 --deep 3 --root-deps rdeps --reinstall changed-use a/b",
        "--accept-properties=-interactive --rebuild-ignore a/b --quickpkg-direct-root /mnt",
    ],
)
def test_portage_reads_the_split_options_as_it_reads_the_text(text):
    words = [str(option) for option in split_default_options(text)]
    assert parse_opts(words, silent=True)[1] == parse_opts(shlex.split(text), silent=True)[1]
