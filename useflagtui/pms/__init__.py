"""The rules of the Package Manager Specification (PMS), as pure functions with no I/O."""
