"""The USE_EXPAND variables that pass a flag to the build system."""

from useflagtui.system.use_expand_names import WELL_KNOWN, possible_groups
from useflagtui.system.vdb.bashenv.environment import Environment


def possible_variables(flag: str) -> list[str]:
    """Return the variables that could hold a flag, judging by its name. L10N implies LINGUAS."""
    names = possible_groups(flag)
    return [*names, "LINGUAS"] if "L10N" in names else names


def exported_variable(flag: str, environment: Environment) -> str | None:
    """Return the USE_EXPAND variable that holds the flag, or None if there is none."""
    listed = environment.value("USE_EXPAND").split()
    for name in possible_variables(flag):
        # Portage may leave USE_EXPAND itself out, but it saves the variables that it lists.
        saved = environment.variables.get(name)
        if name in listed or WELL_KNOWN.fullmatch(name) or (not listed and saved):
            return name
    return None
