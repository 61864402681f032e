"""Widgets draw lines and report the cursor. They hold no logic."""
