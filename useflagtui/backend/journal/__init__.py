"""The code that records applies, carries them out, and recovers or undoes them."""
