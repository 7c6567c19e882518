"""Attitude programs that image adjacent strips in one pass."""

from groundsim.design.strips.exact import StripsPlan, design
from groundsim.design.strips.request import Strip, StripsRequest

__all__ = ["Strip", "StripsPlan", "StripsRequest", "design"]
