"""The `check` command, which finds faults in an installed system or in one repository."""
