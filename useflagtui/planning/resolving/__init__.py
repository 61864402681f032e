"""Works out which other packages a change pulls in, rebuilds or breaks."""
