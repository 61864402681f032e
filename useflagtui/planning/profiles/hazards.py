"""The switches of profile that break a machine, told from the profiles' variables and flags."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from useflagtui.system.config.configuration import Configuration
from useflagtui.system.files import list_folder, read_text
from useflagtui.system.system import System

_MUST_STAY = {
    "ARCH": "the architecture",
    "KERNEL": "the kernel",
    "ELIBC": "the C library",
    "CHOST": "CHOST",
    "DEFAULT_ABI": "the default ABI",
    "SYMLINK_LIB": "the layout of the library folders",
}
_FLAGS_THAT_MUST_STAY = {
    "split-usr": ("split or merged /usr", r"merged?[- ]/?usr|split[- ]/?usr"),
    "default-libcxx": ("the C++ library", r"libc\+\+|libcxx"),
    "prefix": ("a Prefix or a whole system", ""),
}
_RELEASE = re.compile(r"/profiles/releases/([\d.]+)$")


class Hazard(NamedTuple):
    """One difference between two profiles that no world update can bridge."""

    what: str
    before: str
    after: str
    news: str = ""  # This news item tells of the migration.


def hazards_of(system: System, old: Configuration, new: Configuration) -> Iterator[Hazard]:
    """Yield what makes a switch from one profile to another unsafe."""
    for name, what in _MUST_STAY.items():
        before, after = _variable(old, name), _variable(new, name)
        if name == "SYMLINK_LIB":
            before, after = before or "no", after or "no"
        if before and after and before != after:
            yield Hazard(what, before, after)
    before, after = _variable(old, "MULTILIB_ABIS"), _variable(new, "MULTILIB_ABIS")
    if before and {*after.split()} > {*before.split()}:
        yield Hazard("multilib, which cannot be gained without a new toolchain", before, after)
    for flag, (what, topic) in _FLAGS_THAT_MUST_STAY.items():
        if is_on(old, flag) != is_on(new, flag):
            states = [flag if is_on(config, flag) else f"-{flag}" for config in (old, new)]
            yield Hazard(what, states[0], states[1], _news_about(system, topic))
    before, after = _release(old), _release(new)
    if before and after and before != after:
        topic = f"{re.escape(max(before, after))} profiles?"
        yield Hazard(
            "the profile version, which has its own migration",
            before,
            after,
            _news_about(system, topic),
        )


def loses_multilib(old: Configuration, new: Configuration) -> bool:
    before, after = (set(_variable(config, "MULTILIB_ABIS").split()) for config in (old, new))
    return bool(after) and after < before


def is_on(config: Configuration, flag: str) -> bool:
    """Return whether the profile turns a flag on for all packages, whatever make.conf says."""
    settings = (s for s in config.history(None, flag) if s.layer in ("profile", "force", "mask"))
    last = {setting.layer: setting.on for setting in settings}
    return not last.get("mask") and bool(last.get("force") or last.get("profile"))


def _variable(config: Configuration, name: str) -> str:
    files = reversed(config.variables.profile.assignments)
    return next((file[name].text for file in files if name in file), "")


def _release(config: Configuration) -> str:
    found = (_RELEASE.search(profile.path) for profile in config.profiles)
    return max((match[1] for match in found if match), default="")


def _news_about(system: System, topic: str) -> str:
    """Return the name of the latest news item whose title is about a topic, or ""."""
    for repository in system.repositories.usable if topic else ():
        folder = f"{repository.location}/metadata/news"
        for name in reversed(list_folder(folder)):
            title = read_text(f"{folder}/{name}/{name}.en.txt").partition("\n")[0]
            if re.search(topic, title, re.IGNORECASE):
                return name
    return ""
