"""The Earth: its ellipsoid, its rotation and its shadow."""
