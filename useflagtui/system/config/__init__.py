"""Readers for the Portage configuration: make.conf, profiles, the package.* files and sets."""
