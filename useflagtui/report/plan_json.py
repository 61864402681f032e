"""The output of `plan --json`.

The keys are a stable interface: new ones may be added, but none may be removed.
"""

from typing import Any

from useflagtui.planning.changes import FlagChange, signed
from useflagtui.planning.costs import Cost, costs_of, freed_bytes
from useflagtui.planning.editing.unlock_lines import UNLOCK_FILES
from useflagtui.planning.flag_news import flag_news, with_successors
from useflagtui.planning.plan import INSTALL, REBUILD, REQUIRED_USE, SWITCH, UPDATE, Plan, Step
from useflagtui.report.fixes import costs_of_way
from useflagtui.report.obstacle_json import obstacle_json
from useflagtui.report.obstacle_sentences import describe_no_fix
from useflagtui.report.obstacles import origins_of
from useflagtui.report.preview import totals, unified_diff
from useflagtui.report.profiles import switch_json

Json = dict[str, Any]


def plan_json(plan: Plan) -> Json:
    """Return the plan, with its costs and diffs, as data that can be written as JSON."""
    root = plan.system.root
    costs = costs_of(plan)
    rebuilds = [(s.replaces or s.package, s.package) for s in plan.doing(REBUILD)]
    needs: dict[str, list[FlagChange]] = {}
    for need in plan.needs:
        needs.setdefault(need.package, []).append(need)
    names = ("download_bytes", "build_seconds", "saved_seconds")
    unmet = plan.obstacles_with(REQUIRED_USE)
    return {
        "verdict": plan.verdict,
        "obstacles": list(map(obstacle_json, plan.obstacles)),
        "switch": sorted(step.package.cpv for step in plan.doing(SWITCH)),
        "rebuild": sorted(old.cpv for old, _ in rebuilds),
        "install": sorted(step.package.cpv for step in plan.doing(INSTALL)),
        "update": sorted(
            [step.package.cpv for step in plan.doing(UPDATE)]
            + [new.cpv for old, new in rebuilds if new.version != old.version]
        ),
        "orphans": sorted(entry.cpv for entry in plan.orphans),
        "needs": [
            {
                "package": package,
                "changes": list(map(str, changes)),
                "needed_by": list(dict.fromkeys(change.needed_by for change in changes)),
            }
            for package, changes in needs.items()
        ],
        "violations": [
            {
                "package": obstacle.offer.package,
                "constraint": violation.constraint,
                "message": violation.message,
                "origins": origins_of(obstacle, violation),
            }
            for obstacle in unmet
            for violation in obstacle.violations
            if obstacle.offer
        ],
        "fixes": [
            *(
                {"package": fix.atom, "changes": [f"{fix.group}: {fix.words}"]}
                for fix in plan.global_fixes
            ),
            *(
                {"package": offer.package, "changes": list(map(str, fix))}
                for offer in plan.offers
                for fix in offer.fixes
            ),
        ],
        "unlocks": [
            {
                "kind": unlock.kind,
                "package": unlock.package,
                "file": UNLOCK_FILES[unlock.kind],
                "line": str(unlock),
                "needed_by": unlock.needed_by,
                "accepted": unlock in plan.changes.unlocks,
            }
            for unlock in (*plan.changes.unlocks, *plan.unlocks)
        ],
        "problems": [
            *plan.problems,
            *(
                f"no fix for {obstacle.offer.package}: {describe_no_fix(obstacle)}"
                for obstacle in unmet
                if obstacle.offer and not obstacle.offer.fixes
            ),
        ],
        "breaks": list(plan.breaks),
        "remove": sorted(entry.cpv for entry in plan.removals),
        "deferred": list(plan.deferred),
        "overrides": list(plan.overrides),
        "cautions": [caution._asdict() for caution in plan.cautions],
        "notes": list(plan.notes),
        "unknown": list(plan.unknown),
        "changes": plan.changes.summary(),
        "steps": [
            _step_json(step, costs[step.package.cpv]) for step in (*plan.first_builds, *plan.steps)
        ],
        "trial": [_step_json(step, costs[step.package.cpv]) for step in plan.trial],
        "world_update": [
            _step_json(step, costs[step.package.cpv]) | {"flags": _news_json(plan, step)}
            for step in with_successors(plan)
        ],
        **_fix_json(plan),
        "other_ways": [
            {"changes": way.changes.summary(), **_fix_json(way), "cost": costs_of_way(way)}
            for way in plan.other_ways
        ],
        "profile": switch_json(plan, plan.profile) if plan.profile else None,
        "gave_up": plan.gave_up,
        "alternatives": [list(changes) for changes in plan.alternatives],
        "freed_bytes": None if (freed := freed_bytes(plan)).unknown else freed.known,
        "binhosts": list(plan.binhosts),
        "merges": [merge._asdict() for merge in plan.merges],
        "emerge": None
        if plan.emerge_said is None
        else {"succeeded": plan.is_from_emerge, "output": list(plan.emerge_said)},
        "cost": {
            n: None if t.unknown else t.known
            for n, t in zip(names, totals(plan, costs), strict=True)
        },
        "edits": [
            {"file": root.show(edit.file), "diff": "".join(unified_diff(root, edit))}
            for edit in plan.edits
        ],
    }


def _fix_json(plan: Plan) -> Json:
    return {
        "exceptions": [
            {
                "package": kept.package.cpv,
                "flag": kept.change.flag,
                "enabled": kept.change.enabled,
                "needed_by": kept.change.needed_by,
                "world": list(kept.world),
            }
            for kept in plan.exceptions
        ],
        "losses": [
            {
                "package": loss.package.cpv,
                "flag": loss.change.flag if loss.change else None,
                "needed_by": loss.change.needed_by if loss.change else None,
            }
            for loss in plan.losses
        ],
    }


def _news_json(plan: Plan, step: Step) -> list[Json]:
    return [
        {"name": n.flag, "change": n.kind, "enabled": n.enabled, "description": n.description}
        for n in flag_news(plan.system, step)
    ]


def _step_json(step: Step, cost: Cost) -> Json:
    return {
        "action": step.action,
        "package": step.package.cpv,
        "repository": step.package.repository,
        "replaces": step.replaces.cpv if step.replaces else None,
        "changes": [signed(flag, on) for flag, on in step.flipped.items()],
        "temporary": [signed(flag, flag in step.use) for flag in step.temporary],
        "chain": step.chain,
        "key": step.cause.key if step.cause and step.cause.key else None,
        "remark": step.cause.remark if step.cause and step.cause.remark else None,
        "download_bytes": cost.download,
        "last_build_seconds": cost.seconds,
        "binary": cost.binary or None,
        "from_binary": bool(step.binary),
        "near_binary": [signed(flag, on) for flag, on in cost.near_binary.items()],
    }
