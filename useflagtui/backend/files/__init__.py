"""Writes configuration files and VDB entries atomically, under locks."""
