"""Gives a system a binhost whose cached index is as large as Gentoo's."""

import sys
from pathlib import Path

from useflagtui import open_root
from useflagtui.pms.dependencies import DEPENDENCY_KEYS

KEYS = (*DEPENDENCY_KEYS, "EAPI", "IUSE", "KEYWORDS", "LICENSE", "SLOT")


def add_binhost(root, size=20_000):
    """Each installed package gets three builds, and renamed copies fill up the rest."""
    entries, blocks = open_root(str(root)).vdb.entries, ["TIMESTAMP: 1\nVERSION: 0\n"]
    for number in range(size):
        turn, entry = number // len(entries), entries[number % len(entries)]
        flipped = sorted(entry.iuse)[turn - 1 : turn] if turn else ()
        keys = {key: entry.get(key) for key in KEYS} | {
            "CPV": entry.cpv if turn < 3 else f"copy{turn}-{entry.cpv}",
            "PATH": f"{entry.cpv}-{turn}.gpkg.tar",
            "REQUIRES": "x86_64: " + "libexample.so.1 " * 30,
            "SIZE": "1000000",
            "USE": " ".join(sorted(entry.use.symmetric_difference(flipped))),
        }
        blocks.append("".join(f"{key}: {value}\n" for key, value in sorted(keys.items()) if value))
    index = root / "var/cache/edb/binhost/binhost.example.org/Packages"
    index.parent.mkdir(parents=True)
    index.write_text("\n".join(blocks))
    (root / "etc/portage/binrepos.conf").write_text(
        "[big]\nsync-uri = https://binhost.example.org\n"
    )
    with (root / "etc/portage/make.conf").open("a") as make_conf:
        make_conf.write('FEATURES="getbinpkg"\n')
    return index.stat().st_size


if __name__ == "__main__":
    print(add_binhost(Path(sys.argv[1])))
