"""Reads the bash state that Portage saves with a package, as data: nothing here runs it."""
