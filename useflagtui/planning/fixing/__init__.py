"""The fix search, which finds the configuration that the admin wants."""
