"""Small random systems on which `--global +x` takes builds and switches in a difficult order.

Each package is compiled and reads the flag, is compiled and declares it a runtime flag, has no
phases, or lacks the flag. The flag brings new packages, USE dependencies, cycles and blockers, and
moves files from one package to another.
"""

import hashlib

from tests.support.gentoo import BUILDS

COMPILED, DECLARED, NO_PHASES, FLAGLESS = "compiled", "declared", "no phases", "flagless"
KEYS = ("DEPEND", "RDEPEND", "PDEPEND")


class RandomMerges:
    def __init__(self, gentoo, chance):
        self._gentoo, self._chance = gentoo, chance
        old = [f"app/{letter}" for letter in "abcdefgh"[: chance.randint(4, 8)]]
        new = [f"lib/{letter}" for letter in "nop"[: chance.randint(1, 3)]]
        kinds = (COMPILED, DECLARED, NO_PHASES, FLAGLESS)
        self._kinds = {name: chance.choices(kinds, (5, 3, 2, 2))[0] for name in old}
        self._kinds |= dict.fromkeys(new, COMPILED)
        self._kinds[chance.choice(old)] = DECLARED
        self._atoms = {name: {key: [] for key in KEYS} for name in self._kinds}
        self._installs = {name: [] for name in self._kinds}  # Lines of src_install.
        self._owned = {}
        for index, name in enumerate(old):
            self._depend(name, old[index + 1 :], old, new)
        for index, name in enumerate(new):
            self._depend(name, new[index + 1 :] + chance.sample(old, 2), old, [])
        self._move_a_file([name for name in old if self._kinds[name] == COMPILED])
        self._displace_a_package(chance.choice(new))
        for name in self._kinds:
            self._write(name, is_installed=name in old)
        for name, path in self._owned.items():
            self._own(name, path)

    def _depend(self, name, later, old, new):
        chance, kind, atoms = self._chance, self._kinds[name], self._atoms[name]
        for other in chance.sample(later, min(len(later), chance.randint(1, 2))):
            passes_on = FLAGLESS not in (kind, self._kinds[other]) and chance.random() < 0.5
            atom = other + (chance.choice(("[x?]", "[x?]", "[x=]")) if passes_on else "")
            atoms["RDEPEND"].append(atom)
            if kind != NO_PHASES and chance.random() < 0.7:
                atoms["DEPEND"].append(atom if kind == COMPILED else other)
        if kind == FLAGLESS:
            return
        keys = KEYS if kind == COMPILED else KEYS[1:]
        if new and chance.random() < 0.6:
            atoms[chance.choice((*keys, "RDEPEND"))].append(f"x? ( {chance.choice(new)} )")
        other = chance.choice(old)  # This one may close a cycle.
        if other != name and self._kinds[other] != FLAGLESS and chance.random() < 0.35:
            flag = chance.choice(("", "[x]"))
            atoms[chance.choice((*keys, "RDEPEND"))].append(f"x? ( {other}{flag} )")

    def _move_a_file(self, compiled):
        if len(compiled) > 1 and self._chance.random() < 0.5:
            giver, taker = self._chance.sample(compiled, 2)
            self._atoms[taker]["RDEPEND"].append(f"x? ( !{giver}[-x] )")
            self._installs[giver].append("use x || put moved")
            self._installs[taker].append("use x && put moved")
            self._owned[giver] = "opt/moved"

    def _displace_a_package(self, taker):
        if self._chance.random() < 0.4:
            self._gentoo.install("lib/displaced-1", world=False)
            self._atoms[taker]["RDEPEND"].append("!lib/displaced")
            self._installs[taker].append("put taken")
            self._owned["lib/displaced"] = "opt/taken"

    def _write(self, name, is_installed):
        kind = self._kinds[name]
        keys = {key: " ".join(atoms) for key, atoms in self._atoms[name].items()}
        code = {COMPILED: "src_compile() { use x; :; }", NO_PHASES: ""}.get(kind, BUILDS)
        if self._installs[name]:
            code += '\nput() { echo "${PN}" > "$1"; insinto /opt; doins "$1"; }\n'
            code += f"src_install() {{ {'; '.join(self._installs[name])}; :; }}"
        if kind != FLAGLESS:
            keys["IUSE"] = "x"
        if kind == DECLARED:
            keys["IUSE_RUNTIME"] = "x"
        if is_installed:
            self._gentoo.install(f"{name}-1", "", code, **keys)
        else:
            self._gentoo.ebuild(f"{name}-1", code, **keys)

    def _own(self, name, path):
        file = self._gentoo.write(path, f"{name.partition('/')[2]}\n")
        digest = hashlib.md5(file.read_bytes()).hexdigest()
        contents = f"dir {file.parent}\nobj {file} {digest} {int(file.stat().st_mtime)}\n"
        self._gentoo.write(f"var/db/pkg/{name}-1/CONTENTS", contents)
