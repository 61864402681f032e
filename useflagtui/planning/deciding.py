"""Finds out who has decided a flag: the admin now, their configuration, the profile or a fix."""

from useflagtui.planning.decisions import Decider
from useflagtui.planning.obstacles import ADMIN, CONFIGURATION, DEFAULT, FIX, PROFILE, Flag
from useflagtui.planning.required_use import INTERNAL_FLAGS
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.system.config.use_layers import IUSE_DEFAULT, Setting
from useflagtui.system.package import Package


def queued_name(decider: Decider, package: Package) -> str:
    """Return the cpv that changes to a package's flags name: that of its slot's installed one."""
    return (decider.system.vdb.in_slot(package.slot_key) or package).cpv


def decided(flag: Flag, decider: Decider, constraints: Constraints) -> Flag:
    """Return the flag with who decided it, and where."""
    system, name, slot_key = decider.system, flag.name, flag.package.slot_key
    subject = system.subject(flag.package)
    state = decider.policy.use(subject)
    setting = state.deciding(name)
    flag = flag._replace(setting=setting, by=owner_of(setting))
    is_as_configured = (name in state.enabled) == flag.enabled
    if is_as_configured and state.lock(name):
        return flag._replace(lock=state.lock_kind(name) or "")
    queued = decider.changes.of(queued_name(decider, flag.package)).get(name)
    is_global = dict(decider.changes.global_flags).get(name) == flag.enabled
    if queued and queued.needed_by and queued.enabled == flag.enabled:
        return flag._replace(by=FIX, needed_by=queued.needed_by)
    if constraints.chosen.get(slot_key, {}).get(name) == flag.enabled:
        # On a copy of a VDB, a global change is among the chosen flags of each package.
        return flag._replace(by=ADMIN, is_wish=is_global and not queued and not system.config)
    required = constraints.required.get(slot_key, {}).get(name)
    if required and required.enabled == flag.enabled:
        return flag._replace(by=FIX, needed_by=required.needed_by, setting=None)
    has_changed = (name in system.policy.use(subject).enabled) != flag.enabled
    if is_as_configured and (is_global or has_changed):
        return flag._replace(by=ADMIN, is_wish=True)
    return flag if is_as_configured else flag._replace(by=DEFAULT, setting=None)


def may_flip(flag: Flag, decider: Decider) -> bool:
    """Return whether a fix may give a decided flag the other state."""
    subject = decider.system.subject(flag.package)
    state = decider.policy.use(subject)
    if flag.name not in subject.iuse or (flag.by == ADMIN and not flag.is_wish):
        return False
    if flag.name in INTERNAL_FLAGS and not flag.enabled:
        return False
    is_back_to_configured = (flag.name in state.enabled) != flag.enabled
    return is_back_to_configured or not state.lock(flag.name) or flag.name in state.stable_masked


def owner_of(setting: Setting | None) -> str:
    """Return whether a setting belongs to the CONFIGURATION, the PROFILE or the ebuild."""
    if setting is None or setting.layer == IUSE_DEFAULT:
        return DEFAULT
    is_shared = "/profiles/" in setting.origin.path and "etc/portage/" not in setting.origin.path
    return PROFILE if is_shared else CONFIGURATION
