"""Flying attitude programs on reaction wheels: sequencing, guidance and control."""
