"""Records applies, carries them out, and recovers or undoes them."""
