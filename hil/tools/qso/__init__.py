"""`qso`: quasi-synchronous orbits around Phobos."""
