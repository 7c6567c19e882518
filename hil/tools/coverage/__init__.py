"""`coverage`: repeat orbits and constellations for several swaths."""
