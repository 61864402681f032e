"""The queue of changes that the user builds up in the console."""
