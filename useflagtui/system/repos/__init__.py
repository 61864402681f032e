"""Readers for ebuild repositories, their metadata caches, and indexes of binary packages."""
