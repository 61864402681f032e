"""Small random systems that are behind their tree, and full of reasons for a conflict.

Version 1 of each package is consistent with version 1 of the others, and may be installed. Later
versions bring new sub-slots, slots, bounds, USE dependencies and blockers.
"""

import re
from typing import NamedTuple

from portage.dep import Atom, paren_enclose, use_reduce

from tests.support.gentoo import BUILDS

SLOTS = {"plain": "0", "subslot": "0/{}", "slots": "{}"}


class Shape(NamedTuple):
    """What all versions of a package have in common."""

    versions: range
    slots: str
    flags: list
    enabled: list


class RandomSystem:
    def __init__(self, gentoo, chance):
        self._gentoo, self._chance = gentoo, chance
        names = [f"app/{letter}" for letter in "abcdefghi"[: chance.randint(5, 9)]]
        self.shapes = {name: self._shape() for name in names}
        self.ebuilds, self.installed = {}, set()
        for index, name in enumerate(names):
            # A package depends only on later ones, so there are no cycles.
            later = names[index + 1 :]
            needed = chance.sample(later, min(len(later), chance.randint(0, 3)))
            for version in self.shapes[name].versions:
                self.ebuilds[f"{name}-{version}"] = self._keys(name, version, needed, later)
        for cpv, keys in self.ebuilds.items():
            gentoo.ebuild(cpv, **keys)
        for name in chance.sample(names[:4], chance.randint(1, 3)):
            self._install(name)
            gentoo.append("var/lib/portage/world", f"{name}\n")
        for name in sorted(self.installed):
            if len(self.shapes[name].versions) > 1 and chance.random() < 0.15:
                gentoo.drop_ebuild(f"{name}-1")

    def _shape(self):
        chance = self._chance
        flags = chance.sample("pq", chance.choice((0, 1, 1, 2)))
        return Shape(
            range(1, chance.choice((2, 3, 3, 3, 4))),
            chance.choices(list(SLOTS), (3, 3, 1))[0],
            flags,
            [flag for flag in flags if chance.random() < 0.5],
        )

    def _atom(self, name, is_first, *, may_bind=True):
        chance, shape = self._chance, self.shapes[name]
        version = 1 if is_first else chance.choice(shape.versions)
        bounds = (name, f">={name}-{version}", f"<{name}-{version + 1}", f"~{name}-{version}")
        atom = chance.choices(bounds, (14, 7, 2, 1))[0]
        if may_bind and shape.slots != "plain" and chance.random() < 0.7:
            atom += ":="
        flags = shape.enabled if is_first else shape.flags
        return f"{atom}[{chance.choice(flags)}]" if flags and chance.random() < 0.25 else atom

    def _dependency(self, name, version, target, later):
        chance, shape = self._chance, self.shapes[name]
        flag = chance.choice(shape.flags) if shape.flags and chance.random() < 0.4 else ""
        is_first = version == 1 and (not flag or flag in shape.enabled)
        if chance.random() < 0.13:
            options = (target, chance.choice(later))
            text = f"|| ( {' '.join(self._atom(o, is_first, may_bind=False) for o in options)} )"
        else:
            text = self._atom(target, is_first)
        return f"{flag}? ( {text} )" if flag else text

    def _keys(self, name, version, needed, later):
        chance, shape = self._chance, self.shapes[name]
        dependencies = " ".join(self._dependency(name, version, other, later) for other in needed)
        blocked = chance.choice([other for other in self.shapes if other != name])
        blocker = f" !<{blocked}-2" if version > 1 and chance.random() < 0.07 else ""
        return {
            "SLOT": SLOTS[shape.slots].format(version),
            "IUSE": " ".join("+" * (flag in shape.enabled) + flag for flag in shape.flags),
            "DEPEND": dependencies,
            "RDEPEND": dependencies + blocker,
        }

    def _install(self, name):
        if name in self.installed:
            return
        self.installed.add(name)
        keys, use = self.ebuilds[f"{name}-1"], self.shapes[name].enabled
        reduced = paren_enclose(use_reduce(keys["RDEPEND"], use, token_class=Atom, eapi="8"))
        for other in re.findall(r"app/\w", reduced):
            self._install(other)
        bound = re.sub(r"(app/\w)(-\d)?:=", self._bind, reduced)
        entry = {"DEPEND": bound, "RDEPEND": bound}
        self._gentoo.install(f"{name}-1", None, BUILDS, world=False, entry=entry, **keys)

    def _bind(self, found):
        slot = "0" if self.shapes[found[1]].slots == "subslot" else "1"
        return f"{found[1]}{found[2] or ''}:{slot}/1="
