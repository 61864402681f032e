"""The subcommands that help to set up another machine: `profiles` and `export`."""

import sys

from useflagtui.cli.context import Context
from useflagtui.cli.output import phase_line, print_json, write
from useflagtui.queries.export import export_choices, export_installed
from useflagtui.queries.profiles import find_profiles
from useflagtui.report import profiles
from useflagtui.report.text import clean


def run_profiles(context: Context) -> int:
    """Print the profiles for this architecture."""
    views = find_profiles(context.system)
    context.show(
        lambda: list(map(profiles.profile_json, views)),
        lambda: [profiles.profile_table(views) if views else profiles.NO_PROFILES],
    )
    return 0


def run_export(context: Context) -> int:
    """Print the admin's flags, or the installed ones, as lines for package.use."""
    with phase_line("reading the flags"):
        export = (export_installed if context.options.installed else export_choices)(context.system)
    if context.options.json:
        data = {
            "profile": export.profile or None,
            "guessed": export.is_guess,
            "lines": export.lines,
        }
        print_json(data)
        return 0
    guessed = " (a guess; --vdb-profile overrules it)" if export.is_guess and export.profile else ""
    rows = [f"# profile: {export.profile or 'unknown'}{guessed}", *export.lines]
    # A terminal would wrap the lines at its width if they were printed as text.
    write("".join(f"{clean(row)}\n" for row in rows), sys.stdout)
    return 0
