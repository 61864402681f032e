"""Read-only questions about a system. Nothing in this package changes a plan or a file."""
