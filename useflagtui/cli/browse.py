"""The subcommands that only read the system. Each function returns the exit status."""

import sys
from fnmatch import fnmatchcase

from useflagtui.backend.journal.undo import numbered, undone_by
from useflagtui.cli.context import Context
from useflagtui.cli.output import phase_line, progress_line
from useflagtui.errors import InputError, near_matches
from useflagtui.planning.changes import Changes
from useflagtui.queries.checking.finding import ERROR
from useflagtui.queries.checking.installed import check_installed
from useflagtui.queries.checking.repository import check_repository
from useflagtui.queries.features import find_features, view_features
from useflagtui.queries.flag_holders import find_holders
from useflagtui.queries.flag_index import check_global_flag, describe_flags
from useflagtui.queries.global_impact import global_impact
from useflagtui.queries.impact import Impacts
from useflagtui.queries.package_view import view_package
from useflagtui.queries.pending import find_pending
from useflagtui.queries.why import explain_flag, explain_package
from useflagtui.report import features, flags, listing_json, listings
from useflagtui.system.lookup import find_package, find_slots


def run_list(context: Context) -> int:
    """Print the installed packages that match the pattern, with their flags."""
    system, pattern = context.system, context.options.pattern
    entries = [
        entry
        for entry in system.vdb.entries
        if fnmatchcase(entry.cpv.lower(), f"*{pattern.lower()}*")
    ]
    if pattern and not entries:
        names = (entry.name.partition("/")[2] for entry in system.vdb.entries)
        raise InputError(f"no installed package matches {pattern}{near_matches(pattern, names)}")
    context.show(
        lambda: [
            listing_json.package_json(view_package(system, e))
            for e in entries
            if not e.find_problem()
        ],
        lambda: [flags.package_table(system, entries)],
    )
    return 0


def run_show(context: Context) -> int:
    """Print one package's flags and any REQUIRED_USE violations."""
    view = view_package(context.system, find_package(context.system, context.options.atom))
    impacts = None
    if getattr(context.options, "impact", False):
        source, impacts = Impacts(context.system, view, Changes()), {}
        with progress_line("Planning each toggle") as progress:
            for done, name in enumerate(view.flags):
                progress(done, len(view.flags))
                impacts[name] = source.of(name)
    context.show(
        lambda: listing_json.package_json(view, impacts),
        lambda: flags.package_blocks(view, impacts, sys.stdout.isatty()),
    )
    return 0


def run_flag(context: Context) -> int:
    """Print one flag's global setting, and the packages that have the flag."""
    system, name = context.system, context.options.flag.lstrip("+-")
    flag = describe_flags(system, [name])[name]
    with phase_line() as progress:
        holders = find_holders(system, name, progress)
        if not holders:
            check_global_flag(system, name)
        has_impact = getattr(context.options, "impact", False)
        impact = global_impact(system, flag, progress) if has_impact else None
    context.show(
        lambda: listing_json.global_flag_json(flag, holders, impact),
        lambda: [
            *flags.global_flag_lines(system, flag, impact),
            *flags.holder_lines(system, flag, holders),
        ],
    )
    return 0


def run_status(context: Context) -> int:
    """Print how the machine stands."""
    from useflagtui.backend.status import work_out_status
    from useflagtui.report.status import status_json, status_lines

    with phase_line("looking at the machine"):
        *_, status = work_out_status(context.system, lambda: None)
    context.show(lambda: status_json(status), lambda: status_lines(status))
    return 0


def run_why(context: Context) -> int:
    """Print every setting that affects a package's flag, and the packages that need the flag."""
    system, options = context.system, context.options
    if options.flag is None:
        return _explain_package(context)
    why = explain_flag(system, find_package(system, options.atom), options.flag.lstrip("+-"))
    context.show(lambda: listing_json.why_json(why), lambda: flags.why_lines(why))
    return 0


def _explain_package(context: Context) -> int:
    """Print the chains from @world to a package. A name with several slots means all of them."""
    system, word = context.system, context.options.atom
    packages = find_slots(system, word)
    with phase_line("following the dependencies"):
        found = {package: explain_package(system, package) for package in packages}
    chains = [chain for each in found.values() for chain in each]
    context.show(
        lambda: features.chains_json(packages[-1], chains),
        lambda: [row for pair in found.items() for row in features.chain_lines(*pair)],
    )
    return 0


def run_optional(context: Context) -> int:
    """Print the optional features of one package, or of all installed ones."""
    system, word = context.system, context.options.atom
    if word:
        packages = find_slots(system, word)
        views = [view for package in packages for view in view_features(system, package)]
    else:
        with progress_line("Reading the installed packages") as progress:
            views = find_features(system, progress)
    context.show(
        lambda: [features.feature_json(view) for view in views],
        lambda: [features.feature_table(views) if views else features.NO_FEATURES],
    )
    return 0


def run_repos(context: Context) -> int:
    """Print the repositories and their formats."""
    known = context.system.repositories.known
    context.show(
        lambda: [listing_json.repository_json(repository) for repository in known],
        lambda: [listings.repository_table(known) if known else listings.NO_REPOSITORIES],
    )
    return 0


def run_pending(context: Context) -> int:
    """Print the packages whose installed flags differ from their configured flags."""
    with phase_line("comparing the flags"):
        pending = find_pending(context.system)
    notes = [item.note for item in pending if item.note]
    context.show(
        lambda: listing_json.pending_json(pending),
        lambda: (
            [listings.pending_table(pending), *notes, listings.pending_summary(pending)]
            if pending
            else [listings.NOTHING_PENDING]
        ),
    )
    return 0


def run_check(context: Context) -> int:
    """Print the faults in the system or in one repository, and return 1 if any is an error."""
    system, name = context.system, context.options.repository
    with phase_line("checking"):
        findings = list(check_installed(system) if name is None else check_repository(system, name))
    if getattr(context.options, "repair", False):
        from useflagtui.cli.change import run_repairs

        return run_repairs(context, findings)
    context.show(
        lambda: [listing_json.finding_json(finding) for finding in findings],
        lambda: (
            [listings.finding_table(findings), listings.finding_summary(findings)]
            if findings
            else [listings.NO_FINDINGS]
        ),
    )
    return int(any(finding.level == ERROR for finding in findings))


def run_history(context: Context) -> int:
    """Print all earlier applies, or the details of one."""
    system, number = context.system, getattr(context.options, "number", None)
    history = context.backend.history(system)
    undone = undone_by(history)
    shown = history if number is None else [numbered(history, number)]
    context.show(
        lambda: [listing_json.record_json(system.root, r, undone.get(r.number)) for r in shown],
        lambda: (
            listings.history_blocks(history)
            if number is None
            else [listings.history_table(shown), *listings.record_lines(system, shown[0])]
        ),
    )
    return 0


def run_binaries(context: Context) -> int:
    """Print the installed packages that miss a binary package by a few flags."""
    from useflagtui.queries.binary_misses import find_misses
    from useflagtui.report.binaries import binaries_blocks, binaries_json

    system = context.system
    with phase_line("comparing the binaries"):
        misses = find_misses(system)
    context.show(lambda: binaries_json(system, misses), lambda: binaries_blocks(system, misses))
    return 0
