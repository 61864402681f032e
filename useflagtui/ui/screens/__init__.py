"""The console's screens, each in its own module."""
