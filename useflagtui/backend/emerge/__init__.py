"""Runs emerge, or the simulated installer that the demo uses in its place."""
