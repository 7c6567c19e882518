"""Quasi-synchronous orbits around Phobos, after Tuchin."""

from groundsim.design.qso.overflight import DesignedOrbit, Overflight, design_overflight
from groundsim.design.qso.ring import Crossing, Method, Ring, design_ring

__all__ = [
    "Crossing",
    "DesignedOrbit",
    "Method",
    "Overflight",
    "Ring",
    "design_overflight",
    "design_ring",
]
