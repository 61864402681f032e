"""Planning, which makes a Plan from a System and Changes. Nothing in this package writes."""
