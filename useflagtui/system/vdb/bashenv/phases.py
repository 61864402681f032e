"""The phase functions and hooks that the package manager calls."""

from useflagtui.system.vdb.bashenv.environment import Environment

# A read in an earlier phase of this list is better evidence that a flag affects installed files.
PHASES = (
    "src_configure",
    "src_compile",
    "src_install",
    "src_prepare",
    "src_unpack",
    "src_test",
    "pkg_setup",
    "pkg_preinst",
    "pkg_postinst",
    "pkg_pretend",
    "pkg_prerm",
    "pkg_postrm",
    "pkg_config",
    "pkg_info",
    "pkg_nofetch",
)
SHORT_NAMES = {phase.partition("_")[2]: phase for phase in PHASES}
_HOOK_LISTS = ("EBUILD_SUCCESS_HOOKS", "EBUILD_DEATH_HOOKS")


def entry_points(environment: Environment) -> dict[str, str]:
    """Return each function name that would be called if it were defined, mapped to its phase."""
    entries = {hook + phase: phase for phase in PHASES for hook in ("", "pre_", "post_")}
    hooks = [name for variable in _HOOK_LISTS for name in environment.value(variable).split()]
    for name in (*hooks, "command_not_found_handle"):
        entries.setdefault(name, name)
    return entries


def missing_phases(environment: Environment) -> list[str]:
    """Return the phases that DEFINED_PHASES names, but whose code was not saved."""
    named = [SHORT_NAMES.get(name, name) for name in environment.value("DEFINED_PHASES").split()]
    return [phase for phase in named if phase != "-" and phase not in environment.functions]
