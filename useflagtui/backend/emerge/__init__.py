"""The installers: the real emerge, and the simulated one that demo mode uses instead."""
