"""The replacement for emerge in demo mode. It writes the VDB entry that a build would leave."""

import bz2
import os
import re
import shutil
import time

from useflagtui.backend.emerge.installer import BuildError, BuildOrder, MergeList
from useflagtui.backend.files import disk
from useflagtui.backend.files.switched_entry import reduce_and_bind
from useflagtui.backend.observer import Observer
from useflagtui.backend.task import Task, counter_of
from useflagtui.planning.decisions import with_flags
from useflagtui.pms.atom import parse_atom
from useflagtui.pms.dependencies import DEPENDENCY_KEYS
from useflagtui.pms.version import split_version
from useflagtui.system.files import encode, read_text
from useflagtui.system.repos.metadata_cache import EXTRA_KEYS
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System, open_root

_COPIED = ("DEFINED_PHASES", "DESCRIPTION", "EAPI", "IUSE", "KEYWORDS", "LICENSE", "SLOT")
_SAVED = (*_COPIED, *DEPENDENCY_KEYS, *EXTRA_KEYS, "REQUIRED_USE", "SRC_URI", "RESTRICT")


class SimulatedInstaller:
    """An Installer that builds nothing: it waits `pause` seconds and writes each VDB entry."""

    label = "the simulated installer"

    def __init__(self, pause: float = 0.4) -> None:
        self._pause = pause

    def pretend(self, order: BuildOrder, observer: Observer) -> MergeList:
        listing = (f"[simulated] {task.package}" for task in order.tasks)
        return MergeList({task.package: task.flags for task in order.tasks}, listing=tuple(listing))

    def install(self, order: BuildOrder, observer: Observer) -> None:
        for number, task in enumerate(order.tasks, 1):
            count = f"({number} of {len(order.tasks)}) {task.package}::{task.repository}"
            observer.output(f">>> Emerging {'binary ' * task.is_binary}{count} [simulated]")
            observer.cancel.wait(self._pause)
            observer.check_cancelled()
            system = open_root(order.system.root.path, may_source=True)
            ebuild = _ebuild_of(system, task)
            temporary = {flag: task.flags[flag] for flag in task.temporary}
            use = with_flags(system.policy.use(ebuild).enabled, temporary)
            if _would_die(ebuild, use):
                observer.output(f">>> Failed to emerge {task.package} [simulated]")
                raise BuildError({task.package: ""})
            _merge(system, ebuild, use)
            if messages := _messages(ebuild, use):
                order.keep_messages({task.package: messages})
            observer.output(f">>> Completed {count} [simulated]")
        if order.select:
            world = order.system.root.find("var/lib/portage/world")
            atoms = {*read_text(world).split(), *(parse_atom(atom).name for atom in order.select)}
            disk.make_folders(os.path.dirname(world))
            disk.replace_file(world, encode("".join(f"{atom}\n" for atom in sorted(atoms))))
        for cpv in order.removals:
            shutil.rmtree(f"{order.system.vdb.folder}/{cpv}", ignore_errors=True)


def _ebuild_of(system: System, task: Task) -> Ebuild:
    name, _ = split_version(task.package) or ("", "")
    ebuilds = system.repositories.by_name[task.repository].ebuilds(name)
    return next(ebuild for ebuild in ebuilds if ebuild.cpv == task.package)


def _would_die(ebuild: Ebuild, use: frozenset[str]) -> bool:
    """Return whether the ebuild says `use FLAG && die` for a flag that is on."""
    return not use.isdisjoint(re.findall(r"\buse (\S+) && die\b", read_text(ebuild.path)))


def _messages(ebuild: Ebuild, use: frozenset[str]) -> list[str]:
    """Return what the ebuild's `use FLAG && ewarn "..."` lines say with these flags."""
    said = re.findall(r'\buse (\S+) && (?:elog|ewarn) "([^"]*)"', read_text(ebuild.path))
    return [text for flag, text in said if flag in use]


def _merge(system: System, ebuild: Ebuild, use: frozenset[str]) -> None:
    """Write the VDB entry that a build of the ebuild would leave, in place of the old one."""
    values = {key: ebuild.get(key) for key in _COPIED}
    values |= {key: reduce_and_bind(system, ebuild.get(key), use) for key in DEPENDENCY_KEYS}
    values |= {
        "USE": " ".join(sorted(use)),
        "repository": ebuild.repository,
        "COUNTER": str(max(map(counter_of, system.vdb.entries)) + 1),
        "BUILD_TIME": str(int(time.time())),
    }
    files = {key: encode(f"{value}\n") for key, value in values.items() if value}
    files["environment.bz2"] = bz2.compress(encode(_environment(ebuild, values["USE"])))
    if old := system.vdb.in_slot(ebuild.slot_key):
        shutil.rmtree(old.folder)
    folder = f"{system.vdb.folder}/{ebuild.cpv}"
    os.makedirs(folder)
    for file_name, content in files.items():
        with open(f"{folder}/{file_name}", "wb") as file:
            file.write(content)


def _environment(ebuild: Ebuild, use: str) -> str:
    """Return the text of the saved environment (environment.bz2) that a build would leave."""
    from useflagtui.system.repos.sourcing import SourcingError, source_ebuild

    variables = {key: ebuild.get(key) for key in _SAVED} | {"USE": use}
    escapes = str.maketrans({character: f"\\{character}" for character in '\\"$`'})
    text = "".join(f'declare -- {k}="{v.translate(escapes)}"\n' for k, v in variables.items())
    try:
        folders = ebuild.origin.metadata.eclass_folders
        return text + source_ebuild(ebuild.path, folders, with_functions=True).functions
    except SourcingError:
        return text  # Without the functions there is no evidence, so no runtime flag is suggested.
