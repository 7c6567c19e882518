"""Orbit files and ephemerides."""
