"""Reads one Gentoo system, lazily, and never changes it."""
