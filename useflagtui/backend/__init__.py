"""The code that applies a Plan. This is the only package that changes a system."""
