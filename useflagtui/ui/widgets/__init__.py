"""The console's widgets. They draw lines and report the cursor, and hold no other logic."""
