"""Results formatted as text, tables and JSON, shared by the console and the subcommands."""
