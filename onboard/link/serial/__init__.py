"""The link over a serial line: packets framed, checked, and delivered exactly once."""
