"""Adds to the plan of an update what is special to a switch of profile."""

from collections.abc import Iterator
from dataclasses import replace

from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.plan import Caution, Plan
from useflagtui.planning.profiles.comparison import compare
from useflagtui.planning.profiles.hazards import hazards_of, is_on, loses_multilib
from useflagtui.planning.profiles.switch import Switch
from useflagtui.system.config.profile_list import listed_profiles

PROFILE = "profile"


def breaking(switch: Switch) -> list[Obstacle]:
    """Return why a switch would break the machine. Nothing else about it is worth planning then."""
    old, new = switch.system.on_disk, switch.system
    if new.profile_fault:
        return [Obstacle(Kind.BAD_PROFILE, quoted=new.profile_fault)]
    if old.config is None or new.config is None:
        return []
    return [
        Obstacle(Kind.UNSAFE_PROFILE, hazard=h) for h in hazards_of(old, old.config, new.config)
    ]


def with_switch(plan: Plan, switch: Switch) -> Plan:
    """Return the plan with the link, the comparison of the two profiles, and their cautions."""
    comparison = compare(switch.system.on_disk, switch.system, switch.name)
    cautions = [Caution(PROFILE, switch.name, message) for message in _cautions(switch)]
    plan = replace(plan, link=switch.link, profile=comparison, cautions=(*cautions, *plan.cautions))
    if switch.parent:
        line = switch.name if ":" in switch.name else f"{_main_name(switch)}:{switch.name}"
        return plan.blocked_by(Obstacle(Kind.OWN_PROFILE, quoted=f"{switch.parent} to `{line}`"))
    return plan


def _main_name(switch: Switch) -> str:
    main = switch.system.repositories.main
    return main.name if main else ""


def _cautions(switch: Switch) -> Iterator[str]:
    old, new = switch.system.on_disk.config, switch.system.config
    listed = listed_profiles(switch.system.repositories)
    status = next((profile.status for profile in listed if profile.folder == switch.folder), "")
    if status != "stable":
        listing = f"marked {status}" if status else "in no profiles.desc"
        yield f"{switch.name} is {listing}, so it gets less testing"
    if old is None or new is None:
        return
    if is_on(old, "systemd") != is_on(new, "systemd"):
        init = "to systemd" if is_on(new, "systemd") else "away from systemd"
        yield f"this changes the init system {init}: set its services up before the next boot"
    if is_on(new, "selinux") and not is_on(old, "selinux"):
        yield "SELinux needs its own installation steps before the world update"
    if loses_multilib(old, new):
        yield "once the toolchain is rebuilt without multilib, there is no way back to it"
