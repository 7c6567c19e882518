"""Repeat orbits and constellations on which several swaths each cover the Earth almost at best."""

from groundsim.design.coverage.plan import Band, Plan, design
from groundsim.design.coverage.request import Request
from groundsim.design.coverage.search import search

__all__ = ["Band", "Plan", "Request", "design", "search"]
