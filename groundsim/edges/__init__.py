"""Preparing a target's edge model from its mesh."""
