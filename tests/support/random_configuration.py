"""Random untidy configurations, and what the real Portage reads in them."""

from pathlib import Path
from types import SimpleNamespace

import portage
from _emerge.Package import Package

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE, REPOS

PLAIN = ("a", "b", "c")
GROUPS = {"VIDEO_CARDS": ("x", "y"), "L10N": ("de", "fr"), "PLUGINS": ("p", "q")}
FLAGS = (*PLAIN, *(f"{g.lower()}_{value}" for g, values in GROUPS.items() for value in values))
NAMES = ("app/one", "app/two", "lib/three", "lib/extra")
FILES = ("00video", "custom", "kernel", "kernel.bak", "sub/more", "zz-late")


class RandomConfiguration:
    """Installed packages with updates, an overlay, a user profile and an untidy package.use."""

    def __init__(self, gentoo, chance):
        self._gentoo, self._chance = gentoo, chance
        gentoo.repository("overlay")
        gentoo.write(f"{REPOS}/overlay/profiles/make.defaults", 'USE_EXPAND="PLUGINS"\n')
        self.installed = {}
        for name in NAMES:
            repo = "overlay" if name == "lib/extra" else "gentoo"
            iuse = self._iuse()
            self.installed[f"{name}-1"] = [word.lstrip("+") for word in iuse.split()]
            gentoo.install(f"{name}-1", IUSE=iuse, entry={"repository": repo})
            if repo == "overlay":
                gentoo.drop_ebuild(f"{name}-1")
                gentoo.ebuild(f"{name}-1", repo=repo, IUSE=iuse)
            if chance.random() < 0.5:
                gentoo.ebuild(f"{name}-2", repo=repo, IUSE=self._iuse())
        self._write_profiles()
        self._write_make_conf()
        is_folder = chance.random() < 0.7
        for _ in range(chance.randint(3, 12)):
            file = f"{PACKAGE_USE}/{chance.choice(FILES)}" if is_folder else PACKAGE_USE
            line = f"{self._atom()} {self._words()}\n"
            gentoo.append(file, line * chance.choice((1, 1, 1, 2)))

    def _iuse(self):
        flags = self._chance.sample(FLAGS, 6)
        return " ".join(f"+{flag}" if self._chance.random() < 0.3 else flag for flag in flags)

    def _signed(self, names, most=3):
        picked = self._chance.choices(names, k=self._chance.randint(1, most))
        return " ".join(self._chance.choice(("", "-")) + name for name in picked)

    def _atom(self):
        name = self._chance.choice(NAMES)
        forms = (name, f"={name}-1", f">={name}-1", f"{name}:0", "*/*", "app/*", "*/*::overlay")
        return self._chance.choices(forms, (8, 2, 2, 1, 2, 1, 1))[0]

    def _words(self):
        chance, words = self._chance, self._signed(FLAGS)
        if chance.random() < 0.3:
            group = chance.choice(list(GROUPS))
            words += f" {group}: {chance.choice(('', '-* '))}{self._signed(GROUPS[group], 2)}"
        return f"-* {words}" if chance.random() < 0.05 else words

    def _write_profiles(self):
        gentoo, chance = self._gentoo, self._chance
        gentoo.append(f"{PROFILE}/make.defaults", f'USE="{self._signed(PLAIN)}"\nL10N="de"\n')
        gentoo.write(f"{PROFILE}/package.use", f"{chance.choice(NAMES)} {self._signed(PLAIN)}\n")
        for file in ("package.use", "package.use.force", "package.use.mask"):
            if chance.random() < 0.4:
                gentoo.write(
                    f"etc/portage/profile/{file}", f"{chance.choice(NAMES)} {self._words()}\n"
                )
        if chance.random() < 0.3:
            gentoo.write("etc/portage/profile/make.defaults", f'USE="{self._signed(PLAIN)}"\n')

    def _write_make_conf(self):
        chance = self._chance
        lines = [
            f'USE="{self._signed(PLAIN)} gone"',
            f'USE="${{USE}} {self._signed(FLAGS)}"',
            f'MINE="{self._signed(PLAIN)}"\nUSE="${{USE}} ${{MINE}}"',
            f'LINGUAS="{chance.choice(GROUPS["L10N"])} xx"\nL10N="${{LINGUAS}}"',
            f'VIDEO_CARDS="{" ".join(chance.choices(GROUPS["VIDEO_CARDS"], k=2))}"',
            f'PLUGINS="{chance.choice(GROUPS["PLUGINS"])}"',
        ]
        kept = [line for line in lines if chance.random() < 0.5]
        if chance.random() < 0.1:
            kept.append('USE_ORDER="env:pkg:conf:defaults:features:repo:env.d"')
        self._gentoo.write(MAKE_CONF, "".join(f"{line}\n" for line in kept))


def portage_reads(root):
    """The flags of every version in every repository, and the value of LINGUAS."""
    config = portage.config(
        config_root=str(root),
        target_root=str(root),
        eprefix="",
        env={"PORTAGE_DEPCACHEDIR": f"{root}/var/cache/edb/dep"},
    )
    trees = {"porttree": SimpleNamespace(dbapi=portage.portdbapi(mysettings=config))}
    found = {"LINGUAS": config.get("LINGUAS")}
    for entry in sorted(Path(root).glob(f"{REPOS}/*/metadata/md5-cache/*/*")):
        keys = dict(line.split("=", 1) for line in entry.read_text().splitlines())
        cpv, own = f"{entry.parent.name}/{entry.name}", portage.config(clone=config)
        keys["repository"] = entry.parents[3].name
        # Given only its name, Portage would let every `::repository` match a package.
        package = Package(
            cpv=cpv,
            metadata={key: keys.get(key, "") for key in Package.metadata_keys},
            root_config=SimpleNamespace(
                root=str(root), settings=config, pkg_tree_map={"ebuild": "porttree"}, trees=trees
            ),
            type_name="ebuild",
            built=False,
            installed=False,
        )
        own.setcpv(package)
        iuse = {word.lstrip("+") for word in keys["IUSE"].split()}
        found[cpv] = iuse.intersection(own["PORTAGE_USE"].split())
    return found
