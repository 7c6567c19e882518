"""Frames through the link to an onboard process, by either clock."""
