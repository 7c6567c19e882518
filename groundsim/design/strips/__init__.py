"""Attitude programs that image adjacent strips in one pass."""

from groundsim.design.strips.exact import Plan, design
from groundsim.design.strips.request import Request, Strip

__all__ = ["Plan", "Request", "Strip", "design"]
