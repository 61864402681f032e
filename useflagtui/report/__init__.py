"""Words, tables and JSON for results, shared by the console and the subcommands."""
