"""Orbits of the Earth: elements, TLEs, reference frames and propagation."""
