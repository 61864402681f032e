"""Commands of bash and of the package manager that the analysis must know."""

# The first argument is a flag.
FLAG_READERS = ("use", "usev", "useq", "usex", "use_with", "use_enable")
VERSION_QUERIES = ("has_version", "best_version")
# They run their arguments as a command.
PREFIXES = frozenset({"nonfatal", "command", "builtin", "exec"})
# Their arguments go to the user and never come back.
MESSAGES = frozenset(
    {"die", "assert", "ebegin", "eend", "einfo", "einfon", "elog", "ewarn", "eerror", "eqawarn"}
    | {"debug-print", "debug-print-function", "debug-print-section"}
)
# They run code that is not in the environment.
INCLUDES = frozenset({"source", ".", "inherit"})
# They change variables that are given by name.
SETTERS = frozenset(
    {"local", "declare", "typeset", "export", "readonly", "unset", "read", "mapfile", "readarray"}
    | {"getopts", "let"}
)
# Given nothing but options, they print every variable.
DUMPERS = frozenset({"env", "printenv", "declare", "typeset", "export"})
# Worth following when a computed command turns out to be one of them.
SIGNIFICANT = frozenset(
    {*FLAG_READERS, *VERSION_QUERIES, *INCLUDES, *SETTERS, *DUMPERS, "eval", "set", "shift", "trap"}
)
