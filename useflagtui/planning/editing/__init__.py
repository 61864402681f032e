"""Works out the smallest edits to configuration files, as bytes. The backend writes them."""
