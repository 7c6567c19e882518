"""The calls that make one run: `run`, `replay`, `track`, `pose`, `headroom` and `render`."""
