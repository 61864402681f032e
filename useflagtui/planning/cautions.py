"""What may go wrong or surprise the admin when a plan is applied, as far as it can be foreseen."""

import os
import re
from collections.abc import Collection, Iterator

from useflagtui.errors import InputError
from useflagtui.planning.costs import distfiles_of
from useflagtui.planning.editing.foreign_files import is_backup, why_foreign
from useflagtui.planning.plan import SWITCH, Caution, Plan, Step
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import leaves
from useflagtui.pms.version import name_of
from useflagtui.system.config.waiting_updates import updates_waiting_for
from useflagtui.system.package import Package
from useflagtui.system.portage_locks import build_folders_in_use, held_in
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System

FETCH, INTERACTIVE, LIVE, CONFIG_UPDATE, BEING_BUILT = (
    "fetch",
    "interactive",
    "live",
    "config-update",
    "being-built",
)
PATCHES, CPU_FLAG, FOREIGN_FILE = "patches", "cpu-flag", "foreign-file"
_LIVE_VERSION = re.compile(r"(?:^|\.)9{4,}(?:-r\d+)?$")


def cautions_of(plan: Plan) -> list[Caution]:
    """Return a plan's cautions. They depend on the moment, and do not change its verdict."""
    system = plan.system
    builds = (step for step in plan.steps if step.action != SWITCH and not step.binary)
    found = [caution for step in builds for caution in _of_build(system, step)]
    later = (
        caution for step in plan.trial if not step.binary for caution in _of_build(system, step)
    )
    found += [caution for caution in later if caution.kind == FETCH]
    for step in (*plan.steps, *plan.trial, *plan.world_update):
        if step.binary:
            found += _of_binary(system, step.binary)
    for change in plan.changes.flags:
        if change.needed_by and change.enabled and change.flag.startswith("cpu_flags_"):
            message = (
                f"the fix turns {change.flag} on for {change.package}. If this processor lacks it,"
                " the program will crash"
            )
            found.append(Caution(CPU_FLAG, change.package, message))
    for edit in plan.edits:
        shown = system.root.show(edit.file)
        why = why_foreign(system.root, edit.file)
        if why and not plan.changes.undo and not (plan.changes.removals and is_backup(edit.file)):
            message = f"the edit to {shown} may not last, because {why}"
            found.append(Caution(FOREIGN_FILE, shown, message))
        for update in updates_waiting_for(edit.file):
            message = (
                f"{system.root.show(update)} waits to replace {shown}, which would erase this edit:"
                " run dispatch-conf first"
            )
            found.append(Caution(CONFIG_UPDATE, shown, message))
    for cpv in being_built(system, plan.touched_names):
        message = f"{cpv} is being built by another emerge, so the apply has to wait for it"
        found.append(Caution(BEING_BUILT, cpv, message))
    return found


def _of_build(system: System, step: Step) -> Iterator[Caution]:
    cpv, properties = step.package.cpv, _active(step, "PROPERTIES")
    if "fetch" in _active(step, "RESTRICT") and (missing := _missing_files(system, step)):
        message = (
            f"{cpv} is fetch-restricted, and cannot be built unless {', '.join(missing)} is in"
            f" DISTDIR: `emerge --fetchonly ={cpv}` says where to get it"
        )
        yield Caution(FETCH, cpv, message)
    if "interactive" in properties:
        message = f"the build of {cpv} is interactive, so it needs `useflagtui apply` on a terminal"
        yield Caution(INTERACTIVE, cpv, message)
    if step.replaces and ("live" in properties or _LIVE_VERSION.search(step.package.version)):
        message = f"{cpv} is a live ebuild, so building it fetches new upstream code"
        yield Caution(LIVE, cpv, message)


def _of_binary(system: System, binary: Package) -> Iterator[Caution]:
    from useflagtui.system.config.user_patches import has_other_patches, patches_digest

    if patches_digest(system.root, binary) and has_other_patches(system.root, binary):
        message = (
            f"emerge takes the binary of {binary}, which lacks what is in /etc/portage/patches."
            f" To keep your patches, add `--usepkg-exclude {binary.name}` to EMERGE_DEFAULT_OPTS"
        )
        yield Caution(PATCHES, binary.cpv, message)


def _active(step: Step, key: str) -> set[str]:
    """Return the words of RESTRICT or PROPERTIES that hold under a step's flags."""
    try:
        return set(leaves(parse_dependencies(step.package.get(key)), step.use))
    except InputError:
        return set()  # Such an ebuild is masked, with its own message.


def _missing_files(system: System, step: Step) -> list[str]:
    read_only = system.config.variables.get("PORTAGE_RO_DISTDIRS") if system.config else ""
    folders = [system.distdir, *map(system.root.locate, read_only.split())]
    ebuild = step.package
    try:
        manifest = ebuild.origin.manifest(ebuild.name) if isinstance(ebuild, Ebuild) else {}
    except InputError:
        manifest = {}

    def is_whole(path: str, file: str) -> bool:
        expected = manifest.get(("DIST", file))
        return os.path.isfile(path) and (not expected or os.path.getsize(path) == int(expected[0]))

    return [
        file
        for file, uri in (distfiles_of(step) or {}).items()
        if not uri.startswith(("fetch+", "mirror+"))
        and not any(is_whole(f"{folder}/{file}", file) for folder in folders)
    ]


def being_built(system: System, names: Collection[str], *, anywhere: bool = False) -> list[str]:
    """Return the versions of these packages whose build folders an emerge holds locked.

    With `anywhere`, an emerge that was given its PORTAGE_TMPDIR in the environment counts too. The
    kernel takes too long over that question for it to be asked in every preview.
    """
    if not names:
        return []
    categories = sorted({name.partition("/")[0] for name in names})
    folders = _configured_build_folders(system)
    if anywhere:
        folders += filter(system.root.contains, build_folders_in_use())
    held = [
        f"{category}/{version}"
        for folder in dict.fromkeys(folders)
        for category in categories
        for version in held_in(f"{folder}/portage/{category}")
    ]
    return [cpv for cpv in dict.fromkeys(held) if name_of(cpv) in names]


def _configured_build_folders(system: System) -> list[str]:
    """Return each PORTAGE_TMPDIR that make.conf or package.env sets."""
    folders = [system.folder("PORTAGE_TMPDIR", "var/tmp")]
    if system.config:
        folders += map(system.root.locate, system.config.set_by_package_env("PORTAGE_TMPDIR"))
    return folders
