"""`check`: faults in an installed system or in one repository."""
