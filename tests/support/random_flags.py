"""Small random systems whose flags hang together, so that every configuration can be tried."""

import itertools
import re

from portage.dep import check_required_use

from tests.support.gentoo import PROFILE
from useflagtui.planning.changes import Changes, FlagChange, GlobalChange

FLAGS = "pqr"
RULES = ("{0}? ( {1} )", "{0}? ( !{1} )", "^^ ( {0} {1} )", "|| ( {0} {1} )", "?? ( {0} {1} )")


class RandomFlags:
    """Five packages, each of which depends only on later ones. What is installed is consistent."""

    def __init__(self, gentoo, chance):
        self._chance = chance
        self.names = [f"app/{letter}" for letter in "abcde"]
        self.flags = {name: chance.sample(FLAGS, chance.choice((1, 2, 2))) for name in self.names}
        self.on = {n: [f for f in self.flags[n] if chance.random() < 0.6] for n in self.names}
        self.installed = {*self.names[:2], *(n for n in self.names if chance.random() < 0.7)}
        for index, name in enumerate(self.names):
            later = self.names[index + 1 :]
            needed = chance.sample(later, min(len(later), chance.randint(1, 3)))
            keys = {
                "IUSE": " ".join(f"+{f}" if f in self.on[name] else f for f in self.flags[name]),
                "REQUIRED_USE": self._rule(name),
                "RDEPEND": " ".join(self._dependency(name, other, later) for other in needed),
            }
            if name in self.installed:
                gentoo.install(f"{name}-1", world=index < 2, **keys)
            else:
                gentoo.ebuild(f"{name}-1", **keys)
        name = chance.choice(self.names)
        if off := [flag for flag in self.flags[name] if flag not in self.on[name]]:
            gentoo.write(f"{PROFILE}/package.use.mask", f"{name} {off[0]}\n")

    def _rule(self, name):
        if len(self.flags[name]) < 2 or self._chance.random() < 0.4:
            return ""
        rules = (rule.format(*self.flags[name]) for rule in self._chance.sample(RULES, len(RULES)))
        return next(r for r in rules if check_required_use(r, self.on[name], lambda flag: True))

    def _dependency(self, name, other, later):
        """A dependency that holds as installed, or that stands behind a flag which is not on."""
        chance = self._chance
        while True:
            flag = chance.choice(self.flags[name])
            condition = chance.choice(("", flag, flag, f"!{flag}"))
            atoms = [self._atom(name, other)]
            if chance.random() < 0.2:
                atoms.append(self._atom(name, chance.choice(later)))
            text = f"|| ( {' '.join(atoms)} )" if len(atoms) > 1 else atoms[0]
            holds = any(self._holds(name, atom) for atom in atoms)
            if chance.random() < 0.1:
                text, holds = f"!{other}", other not in self.installed
            is_active = not condition or (flag in self.on[name]) != condition.startswith("!")
            if holds or not is_active or name not in self.installed:
                return f"{condition}? ( {text} )" if condition else text

    def _atom(self, name, other):
        flag = self._chance.choice(self.flags[other])
        forms = ["", f"[{flag}]", f"[{flag}]", f"[-{flag}]"]
        if flag in self.flags[name]:
            forms += [f"[{flag}?]", f"[{flag}=]"]
        return other + self._chance.choice(forms)

    def _holds(self, name, atom):
        other, minus, flag, suffix = re.fullmatch(r"([\w/]+)\[?(-?)(\w?)([?=]?)\]?", atom).groups()
        has, own = flag in self.on[other], flag in self.on[name]
        fits = {"": has != bool(minus), "?": has or not own, "=": has == own}[suffix]
        return other in self.installed and (not flag or fits)

    def question(self):
        """One global change, or a change to one installed package."""
        name = self._chance.choice(sorted(self.installed))
        flag = self._chance.choice(self.flags[name])
        enabled = flag not in self.on[name]
        if self._chance.random() < 0.35:
            return Changes(global_flags=(GlobalChange(flag, enabled),))
        return Changes((FlagChange(f"{name}-1", flag, enabled),))

    def configurations(self, asked):
        """Yield the changes with every setting of all the flags that they leave open."""
        firm = {change.key for change in asked.flags}
        keys = [
            (f"{n}-1", f) for n in self.names for f in self.flags[n] if (f"{n}-1", f) not in firm
        ]
        for states in itertools.product((False, True), repeat=len(keys)):
            yield asked.with_flags(
                FlagChange(*key, state, "a trial") for key, state in zip(keys, states, strict=True)
            )
