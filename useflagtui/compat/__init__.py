"""Keeps the import paths and names of release 0.1.0 working.

`moves.py` is the table of what has moved or been renamed. `finder.py` applies it while a module is
imported, and `adapters.py` has the objects that stand in for old members and parameters. Our own
code uses the new names only. `tuples.py` keeps a named tuple that gains a field unpacking
as before.
"""
