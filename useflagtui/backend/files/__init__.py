"""The code that writes configuration files and VDB entries atomically, under locks."""
