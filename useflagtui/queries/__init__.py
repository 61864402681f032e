"""Answers read-only questions about a system. Nothing here changes a plan or a file."""
