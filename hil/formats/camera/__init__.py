"""Calibrations, in the forms that other tools write."""
