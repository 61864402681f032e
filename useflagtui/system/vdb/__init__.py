"""Readers for the VDB, which is the database of installed packages in /var/db/pkg."""
