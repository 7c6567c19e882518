"""Tracking a target by the edges of its mesh."""
