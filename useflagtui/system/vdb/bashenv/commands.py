"""Commands of bash and of the package manager that the analysis must know."""

# The first argument of these commands is a flag.
FLAG_READERS = ("use", "usev", "useq", "usex", "use_with", "use_enable")
VERSION_QUERIES = ("has_version", "best_version")
# These commands run their arguments as a command.
PREFIXES = frozenset({"nonfatal", "command", "builtin", "exec"})
# These commands only show their arguments to the user, so no code can use the text again.
MESSAGES = frozenset(
    {"die", "assert", "ebegin", "eend", "einfo", "einfon", "elog", "ewarn", "eerror", "eqawarn"}
    | {"debug-print", "debug-print-function", "debug-print-section"}
)
# These commands run code that is not in the environment.
INCLUDES = frozenset({"source", ".", "inherit"})
# These commands change variables that are given by name.
SETTERS = frozenset(
    {"local", "declare", "typeset", "export", "readonly", "unset", "read", "mapfile", "readarray"}
    | {"getopts", "let"}
)
# These commands print every variable when their only arguments are options.
DUMPERS = frozenset({"env", "printenv", "declare", "typeset", "export"})
# A command with a computed name must be followed if it turns out to be one of these.
SIGNIFICANT = frozenset(
    {*FLAG_READERS, *VERSION_QUERIES, *INCLUDES, *SETTERS, *DUMPERS, "eval", "set", "shift", "trap"}
)
