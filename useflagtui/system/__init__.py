"""Read-only access to one Gentoo system. Files are read when they are first needed."""
