"""The kinds of stale setting that only `tidy --deep` removes."""
