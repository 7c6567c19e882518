"""Attitude programs, attitude ephemerides and slew tables."""
