"""The command-line interface: argument parsing and the subcommands."""
