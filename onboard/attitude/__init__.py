"""Knowing the attitude and orbit, and flying programs on reaction wheels."""
