"""Estimating the carrier's own attitude and orbit."""
