"""Fast reading of only the variables of a saved environment."""

from useflagtui.system.vdb.bashenv.declarations import SavedVariable, read_declarations


def read_variables(text: str) -> dict[str, str]:
    """Return every top-level variable that has a value. Array elements are joined by spaces."""
    variables: dict[str, SavedVariable] = {}
    end = read_declarations(text, 0, variables)
    if text.find("\ndeclare ", end) >= 0:
        # Only the full parser can tell whether this line is inside a function. Portage writes the
        # variables first, so the parser rarely needs to be imported.
        from useflagtui.system.vdb.bashenv.environment import read_environment

        variables = read_environment(text).variables
    return {name: variable.text for name, variable in variables.items()}
