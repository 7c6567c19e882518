"""Tracking a target that has been acquired: windows, the filter and the estimate."""
