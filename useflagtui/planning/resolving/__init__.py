"""The resolver, which finds the other packages that a change pulls in, rebuilds or breaks."""
