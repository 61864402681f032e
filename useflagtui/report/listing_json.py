"""The JSON output of every subcommand except `plan`.

The keys are a stable interface: new ones may be added, but none may be removed.
"""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from useflagtui.backend.journal.record import Record
from useflagtui.planning.changes import Changes, signed
from useflagtui.planning.costs import add_up
from useflagtui.planning.plan import SWITCH
from useflagtui.queries.checking.finding import Finding
from useflagtui.queries.flag_holders import Holder
from useflagtui.queries.flag_index import GlobalFlag
from useflagtui.queries.global_impact import GlobalImpact
from useflagtui.queries.impact import Impact
from useflagtui.queries.package_view import PackageView
from useflagtui.queries.pending import Pending
from useflagtui.queries.suggestions import Suggestion
from useflagtui.queries.tidying.stale import Stale
from useflagtui.queries.why import Why
from useflagtui.report.flags import setting_effect
from useflagtui.report.listings import cache_name, parent_names
from useflagtui.report.plan_json import Json
from useflagtui.system.files import Root
from useflagtui.system.repos.repository import Repository
from useflagtui.system.vdb.entries import Installed


def impact_json(impact: Impact | None) -> Json | None:
    """Return what toggling a flag would do, for `show --impact`."""
    if impact is None:
        return None
    return {
        "summary": ", ".join(impact.words),
        "verdict": impact.verdict,
        "install": impact.install,
        "update": impact.update,
        "orphans": impact.frees,
        "loses_binary": impact.binary < 0,
    }


def package_json(view: PackageView, impacts: Mapping[str, Impact | None] | None = None) -> Json:
    """Return a package with its flags and REQUIRED_USE state, for `show` and `list`."""
    package, changes = view.package, Changes()
    violations = view.violations(changes)
    unknown = view.requirements(changes).unknown
    near = view.nearest_binary(changes)
    return {
        "package": package.cpv,
        "slot": package.slot,
        "repository": package.repository,
        "installed": isinstance(package, Installed),
        "binary": near
        and {"source": near.binary.source, "changes": [signed(*c) for c in near.changes.items()]},
        "left_repository": view.has_left,
        "successor": view.successor.cpv if view.successor else None,
        "flags": [
            {
                "name": flag.name,
                "installed": flag.installed,
                "configured": flag.configured,
                "locked": flag.locked,
                "runtime": flag.runtime,
                "suggested": flag.suggested,
                "origin": flag.origin,
                "description": flag.description,
                "group": flag.group or None,
                "missing": list(flag.missing),
                "upcoming": flag.upcoming,
                **({} if impacts is None else {"impact": impact_json(impacts[flag.name])}),
            }
            for flag in view.flags.values()
        ],
        "violations": [
            {"package": package.cpv, "constraint": v.constraint, "message": v.message}
            for v in violations
        ],
        "required_use": "unknown" if unknown else "violated" if violations else "satisfied",
    }


def pending_json(pending: Sequence[Pending]) -> Json:
    """Return the output of `pending`: the packages to switch or rebuild, and the time saved."""
    saved = add_up(item.seconds for item in pending if item.in_place)
    return {
        "switch": [item.entry.cpv for item in pending if item.in_place],
        "rebuild": [item.entry.cpv for item in pending if not item.in_place],
        "saved_seconds": None if saved.unknown else saved.known,
        "packages": [
            {
                "package": item.entry.cpv,
                "action": "switch" if item.in_place else "rebuild",
                "changes": [signed(flag, on) for flag, on in item.flags.items()],
                "last_build_seconds": item.seconds,
                "note": item.note or None,
                "successor": item.successor or None,
            }
            for item in pending
        ],
    }


def suggestion_json(suggestion: Suggestion) -> Json:
    """Return one item of the output of `suggest`."""
    entry, flag, seconds, evidence = suggestion
    return {"package": entry.cpv, "flag": flag, "last_build_seconds": seconds, "evidence": evidence}


def finding_json(finding: Finding) -> Json:
    """Return one item of the output of `check`."""
    package, key, message, level = finding.package, finding.key, finding.message, finding.level
    repair = finding.repair.summary()
    return {"package": package, "key": key, "message": message, "level": level, "repair": repair}


def stale_json(stale: Stale) -> Json:
    """Return one item of the output of `tidy`."""
    path, line, atom, word, _ = stale.removal
    return {
        "origin": f"{path}:{line}",
        "atom": atom,
        "flag": word or None,
        "kind": stale.kind,
        "reason": stale.reason,
        "effects": list(stale.effects),
        "deep": stale.is_deep,
    }


def repository_json(repository: Repository) -> Json:
    """Return one item of the output of `repos`."""
    return {
        "name": repository.name,
        "location": repository.location,
        "priority": repository.priority,
        "format": repository.format.name,
        "parents": parent_names(repository),
        "capabilities": list(repository.format.capabilities),
        "cache": cache_name(repository),
        "signature": repository.signature.state,
        "set_aside": repository.set_aside or None,
    }


def record_json(root: Root, record: Record, undone_by: int | None = None) -> Json:
    """Return one apply as `history` prints it. `undone_by` is the number of its undo, if any."""
    return {
        "number": record.number,
        "time": datetime.fromtimestamp(record.time, UTC).isoformat(),
        "state": record.state,
        "changes": record.summary,
        "reason": record.reason or None,
        "switch": [task.package for task in record.tasks if task.action == SWITCH],
        "merged": record.merged,
        "files": [root.show(edit.file) for edit in record.edits],
        "undoes": record.undoes or None,
        "undone_by": undone_by,
        "remarks": record.remarks,
        "failure": record.failure or None,
        "failed": [{"package": cpv, "log": log or None} for cpv, log in record.failed.items()],
        "accepted": record.accepted,
        "messages": [{"package": cpv, "lines": lines} for cpv, lines in record.messages.items()],
        "config_updates": record.config_updates,
        "preserved_libraries": [libraries._asdict() for libraries in record.preserved],
    }


def global_flag_json(
    flag: GlobalFlag, holders: Sequence[Holder] = (), impact: GlobalImpact | None = None
) -> Json:
    """Return the output of `flag`."""
    available = [
        {
            "package": holder.ebuild.cpv,
            "repository": holder.ebuild.repository,
            "description": holder.description,
            "installed": holder.is_installed,
        }
        for holder in holders
    ]
    return {
        "name": flag.name,
        "description": flag.description,
        "group": flag.group or None,
        "enabled": flag.enabled,
        "locked": flag.locked,
        "origin": flag.origin,
        "on": [entry.cpv for entry in flag.on],
        "off": [entry.cpv for entry in flag.off],
        "available": available,
        "impact": {"summary": ", ".join(impact.words), **impact._asdict()} if impact else None,
    }


def why_json(why: Why) -> Json:
    """Return the output of `why`."""
    package = why.package
    return {
        "package": package.cpv,
        "flag": why.flag,
        "installed": why.flag in package.use if isinstance(package, Installed) else None,
        "configured": why.configured,
        "stack": [
            {
                "layer": setting.layer,
                "origin": str(setting.origin),
                "word": setting.word,
                "effect": setting_effect(setting),
                "decides": setting == why.deciding,
            }
            for setting in why.stack
        ],
        "needed_by": [
            {"package": entry.cpv, "key": key, "atom": atom, "enabled": wants_on}
            for entry, key, atom, wants_on in why.dependants
        ],
        "evidence": why.evidence,
        "notes": list(why.notes),
    }
