"""Coverage by brute force: fly the satellites, sweep their scan lines, and time each place's waits.

It knows nothing of repeats, lattices or mean elements, so it can judge the designs that do.
"""

from groundsim.revisit.survey import Survey, survey

__all__ = ["Survey", "survey"]
