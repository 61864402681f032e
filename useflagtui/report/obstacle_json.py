"""An obstacle as it stands in `plan --json`."""

from typing import Any

from useflagtui.planning.changes import Changes
from useflagtui.planning.obstacles import Flag, Obstacle

Json = dict[str, Any]


def obstacle_json(obstacle: Obstacle) -> Json:
    """Return an obstacle with its cause and its remedies."""
    return {
        "kind": obstacle.kind.value,
        "verdict": obstacle.verdict,
        "package": obstacle.package.cpv if obstacle.package else None,
        "flags": list(map(_flag_json, obstacle.flags)),
        "atoms": [str(demand.need.atom) for demand in obstacle.demands],
        "chain": _chain(obstacle),
        "conditions": list(map(_flag_json, obstacle.conditions)),
        "remedies": list(map(_remedy_json, obstacle.remedies)),
        "message": str(obstacle),
    }


def _chain(obstacle: Obstacle) -> list[str]:
    if obstacle.demands:
        demand = obstacle.demands[0]
        return [*demand.step.chain, demand.asker]
    return obstacle.steps[0].chain if obstacle.steps else []


def _flag_json(flag: Flag) -> Json:
    return {
        "package": flag.package.cpv,
        "flag": flag.name,
        "enabled": flag.enabled,
        "decided_by": flag.by,
        "origin": str(flag.setting.origin) if flag.setting else None,
        "global": flag.is_wish,
        "lock": flag.lock or None,
        "needed_by": flag.needed_by or None,
    }


def _remedy_json(remedy: Changes) -> list[str]:
    """Return a remedy's changes, worded as in the plan's `changes`."""
    return remedy.summary() + (["build a package twice"] if remedy.break_cycles else [])
