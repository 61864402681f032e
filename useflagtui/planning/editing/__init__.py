"""The smallest edits to configuration files, computed as bytes. The backend writes them."""
