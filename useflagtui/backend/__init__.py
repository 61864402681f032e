"""Carries a Plan out. The only package that changes a system."""
