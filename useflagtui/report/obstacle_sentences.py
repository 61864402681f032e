"""Each obstacle as one full sentence, with its atoms as they are written."""

from collections.abc import Callable, Iterator

from useflagtui.planning.changes import signed
from useflagtui.planning.obstacles import ADMIN, FIX, Flag, Kind, Obstacle
from useflagtui.planning.plan import Offer
from useflagtui.planning.required_use import describe_locking
from useflagtui.planning.resolving.chains import describe_chain
from useflagtui.planning.resolving.demands import Demand, describe_change
from useflagtui.pms.dependencies import BUILD_KEYS, describe_clause
from useflagtui.system.vdb.entries import Installed

_MOST_MASKS_SHOWN = 2
_UNAVAILABLE = (
    Kind.USE_DEPENDENCY,
    Kind.MASKED,
    Kind.MISSING,
    Kind.NO_REPOSITORY,
    Kind.RULED_OUT,
    Kind.EXCLUDED,
)


def describe_obstacle(obstacle: Obstacle) -> str:
    """Return the sentence for an obstacle, which is what `problems` holds."""
    if obstacle.demands and obstacle.kind in _UNAVAILABLE:
        return f"{_needing(obstacle.demands[0])}, but {describe_unavailable(obstacle)}"
    if obstacle.kind in _PLAIN:
        return _PLAIN[obstacle.kind].format(package=obstacle.package, quoted=obstacle.quoted)
    return _COMPOSED[obstacle.kind](obstacle)


def describe_unavailable(obstacle: Obstacle) -> str:
    """Return why no package can satisfy the demand of an obstacle."""
    if obstacle.kind == Kind.USE_DEPENDENCY:
        return describe_stuck_flag(obstacle.flags[0])
    if obstacle.kind == Kind.MASKED:
        parts = [f"{package} is {why}" for package, why in obstacle.masks[:_MOST_MASKS_SHOWN]]
        if len(obstacle.masks) > _MOST_MASKS_SHOWN:
            parts.append(f"{len(obstacle.masks) - _MOST_MASKS_SHOWN} more are masked")
        return "; ".join(parts)
    return {
        Kind.NO_REPOSITORY: (
            "it is not installed, and with no repository what it would pull in is unknown"
        ),
        Kind.EXCLUDED: "emerge's --exclude option rules it out",
        Kind.RULED_OUT: "every version of it conflicts with another package or lacks a dependency",
        Kind.MISSING: "no repository has such a package",
    }[obstacle.kind]


def describe_stuck_flag(flag: Flag) -> str:
    """Return who holds a flag of a package in its state."""
    state = "on" if flag.enabled else "off"
    if flag.name not in flag.package.iuse:
        return f"{flag.package} has no {flag.name} flag"
    if flag.lock:
        return f"on {flag.package}, {describe_flag_lock(flag)}"
    if flag.by == FIX:
        return f"{flag.needed_by} needs {flag.name} {state} for {flag.package}"
    if flag.by == ADMIN:
        return f"you chose {flag.name} {state} for {flag.package}"
    return f"on {flag.package}, {flag.name} is {describe_origin(flag)}"


def describe_flag_lock(flag: Flag) -> str:
    """Return where a flag is masked or forced, or "" if it is neither."""
    return (
        describe_locking(flag.name, flag.lock, flag.setting) if flag.lock and flag.setting else ""
    )


def describe_origin(flag: Flag) -> str:
    """Return a flag's state and where it is set, such as "off by etc/portage/make.conf:3"."""
    if flag.by == ADMIN:
        where = "by this change"
    elif flag.by == FIX:
        where = f"for {flag.needed_by}"
    else:
        where = f"by {flag.setting.origin}" if flag.setting else "by default"
    return f"{flag.lock or ('on' if flag.enabled else 'off')} {where}"


def describe_lost_dependency(obstacle: Obstacle) -> str:
    """Return what an installed package or a set needs, and a step takes away."""
    demand = obstacle.demands[0]
    return f"{demand.step.package} needs {describe_clause(obstacle.clause or demand.need)}"


def describe_no_fix(obstacle: Obstacle) -> str:
    """Return why a violated REQUIRED_USE has no fix, or "" if it has one."""
    offer = obstacle.offer or Offer("", ())
    by_name = {flag.name: flag for flag in obstacle.flags}
    return " and ".join(_why_stuck(by_name[name]) for name in offer.stuck) or offer.obstacle


def _why_stuck(flag: Flag) -> str:
    if flag.lock:
        return describe_flag_lock(flag)
    who = f"{flag.needed_by} needs" if flag.by == FIX else "you chose"
    return f"{who} {signed(flag.name, flag.enabled)}"


def _needing(demand: Demand) -> str:
    if demand.key == "EXPORT_RDEPEND":
        return f"{demand.step.package} imports from {demand.need.atom}"
    return f"{demand.asker} needs {demand.need.atom}"


def _held_flag(obstacle: Obstacle) -> str:
    flag = obstacle.flags[0]
    if flag.lock:
        why = describe_flag_lock(flag)
    elif flag.setting:
        why = f"{flag.setting.origin} overrides {flag.name}"
    else:
        why = f"{flag.name} is gone"
    return f"on {obstacle.package}, {why}" if obstacle.package else why


def _gone_flag(obstacle: Obstacle) -> str:
    package, flag = obstacle.package, obstacle.flags[0]
    if package and package.version == flag.package.version:
        return f"the ebuild of {package} no longer has the flag {flag.name}"
    gone = f"{package} has left the repository"
    return f"{gone}, and its successor {flag.package} has no flag {flag.name}"


def _unsafe_profile(obstacle: Obstacle) -> str:
    assert obstacle.hazard
    what, before, after, news = obstacle.hazard
    sentence = (
        f"this switch would break the machine, because it changes {what}: {before} to {after}"
    )
    return f"{sentence}; see the news item {news}" if news else sentence


def _required_use(obstacle: Obstacle) -> str:
    message = obstacle.violations[0].message
    chain = obstacle.steps[0].chain if obstacle.steps else []
    if chain:
        sentence = f"{chain[-1]} needs {obstacle.package}, where {message}"
    else:
        sentence = f"on {obstacle.package}, {message}"
    why = describe_no_fix(obstacle)
    return f"{sentence}: {why}" if why else sentence


def _breaks(obstacle: Obstacle) -> str:
    victim = "an installed package" if obstacle.could_go else "a set"
    change = describe_change(obstacle.steps[0])
    return f"{change} would break {victim}: {describe_lost_dependency(obstacle)}"


def _masked_step(obstacle: Obstacle) -> str:
    (package, why), chain = obstacle.masks[0], obstacle.steps[0].chain
    return f"{chain[-1]} needs {package}, which is {why}" if chain else f"{package} is {why}"


def _excluded(obstacle: Obstacle) -> str:
    if obstacle.steps:
        return f"emerge's --exclude option rules out {obstacle.package}"
    return f"{obstacle.package} cannot be rebuilt: emerge's --exclude option rules it out"


def _no_binary(obstacle: Obstacle) -> str:
    wanted = describe_change(obstacle.steps[0])
    return f"emerge may only take binaries, and none has the flags of {wanted}"


def _slot_conflict(obstacle: Obstacle) -> str:
    first, *others = obstacle.demands
    rival = _needing(others[0]) if others else f"{obstacle.package} is being changed"
    return f"{_needing(first)}, but {rival}, in the same slot"


def _stalemate(obstacle: Obstacle) -> str:
    demand = obstacle.demands[0]
    old = demand.step.replaces or demand.step.package
    return (
        f"{old} must be rebuilt for {obstacle.package}, and emerge gives up because"
        f" {_needing(demand)}; add >{old}:{old.slot} to /etc/portage/package.mask"
    )


def _blocker(obstacle: Obstacle) -> str:
    demand, blocked = obstacle.demands[0], obstacle.package
    state = "is installed" if isinstance(blocked, Installed) else "would be installed too"
    return f"{demand.asker} blocks {blocked} ({demand.need.atom}), which {state}"


def _blocker_order(obstacle: Obstacle) -> str:
    update, other = obstacle.steps
    return (
        f"{update.replaces} and {other.package} may never be installed together"
        f" ({obstacle.quoted}), but building {update.package} needs {other.package}"
    )


def _cycle(obstacle: Obstacle) -> str:
    links = [
        f"{_needing(demand)} to build" if demand.key in BUILD_KEYS else _needing(demand)
        for demand in obstacle.demands
    ]
    firsts = " and ".join(_first_builds(obstacle))
    way_out = f"building {firsts} first breaks it" if firsts else "no flag breaks it"
    sentence = f"a build-time cycle: {', and '.join(links)}; {way_out}"
    return f"{sentence}, which --install does" if obstacle.kind == Kind.LATER_CYCLE else sentence


def _first_builds(obstacle: Obstacle) -> Iterator[str]:
    for step in obstacle.steps:
        flags = (signed(flag, flag in step.use) for flag in step.temporary)
        yield f"{step.package} {' '.join(flags)}"


def _needs_build(obstacle: Obstacle) -> str:
    needed_by = obstacle.assumed.merges[0].needed_by
    return f"{obstacle.package} must be built as it is configured, for {needed_by}"


def _takes_rebuild(obstacle: Obstacle) -> str:
    return f"{_needing(obstacle.demands[0])}, which takes a rebuild of {obstacle.package}"


def _build_forbidden(obstacle: Obstacle) -> str:
    if obstacle.quoted:
        needed = f"{obstacle.package} must be built for {obstacle.quoted}"
    else:
        needed = f"{obstacle.steps[0].package} needs {obstacle.package} rebuilt"
    return f"{needed}, which --no-rebuild forbids"


def _still_needed(obstacle: Obstacle) -> str:
    chain = obstacle.kept_by
    if not chain:
        return f"no change of flags was found that frees {obstacle.package}"
    sentence = f"no flag can cut this chain: {describe_chain(chain)}"
    if any(link.conditions for link in chain):
        return f"{sentence}; its flags are masked, forced, internal, or chosen by you"
    return f"{sentence}; {obstacle.quoted}" if obstacle.quoted else sentence


_PLAIN = {
    Kind.UNEDITABLE: "{quoted}",
    Kind.BAD_PROFILE: "emerge cannot start: {quoted}",
    Kind.OWN_PROFILE: "make.profile is a folder of your own: to switch, change {quoted}",
    Kind.NO_EBUILD: (
        "{package} cannot be rebuilt: it {quoted}, and no other version in its slot can be"
        " installed"
    ),
    Kind.UNUSABLE_BINARY: (
        "emerge would not take the binary of {package}: what it was built against cannot be"
        " installed"
    ),
    Kind.HIGHER_SLOT: "emerge would take a higher slot than {package} as well",
    Kind.NO_SWITCH: "{package} cannot be switched in place: {quoted}",
    Kind.INVALID: "{quoted}",
    Kind.UNKNOWN_DEPENDENCIES: (
        "what {package} would need is unknown: it has no saved environment, and no repository has"
        " this version"
    ),
    Kind.OWN_PROVIDER: "{package} is a virtual that depends on itself",
    Kind.EMPTY_CHOICE: "{quoted} of {package} has a || group that its flags leave empty",
    Kind.NO_WORLD: "there is no world file, so it is unknown what needs a package",
    Kind.EMERGE_REFUSES: "emerge gives no plan: {quoted}",
    Kind.OTHER: "{quoted}",
}
_COMPOSED: dict[Kind, Callable[[Obstacle], str]] = {
    Kind.LOCKED_FLAG: _held_flag,
    Kind.OVERRIDDEN_FLAG: _held_flag,
    Kind.STABLE_MASK: _held_flag,
    Kind.GONE_FLAG: _gone_flag,
    Kind.UNSAFE_PROFILE: _unsafe_profile,
    Kind.REQUIRED_USE: _required_use,
    Kind.BREAKS: _breaks,
    Kind.MASKED: _masked_step,
    Kind.EXCLUDED: _excluded,
    Kind.NO_BINARY: _no_binary,
    Kind.SLOT_CONFLICT: _slot_conflict,
    Kind.STALEMATE: _stalemate,
    Kind.BLOCKER: _blocker,
    Kind.BLOCKER_ORDER: _blocker_order,
    Kind.CYCLE: _cycle,
    Kind.LATER_CYCLE: _cycle,
    Kind.NEEDS_BUILD: _needs_build,
    Kind.STILL_NEEDED: _still_needed,
    Kind.TAKES_REBUILD: _takes_rebuild,
    Kind.BUILD_FORBIDDEN: _build_forbidden,
}
