"""Tracking from parts of frames, over a link too slow for whole ones."""
