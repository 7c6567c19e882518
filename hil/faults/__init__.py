"""Faults that a scenario injects between the simulator and the onboard module."""
