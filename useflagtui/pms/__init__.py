"""The Package Manager Specification: pure functions, no I/O."""
