"""Repeat orbits and constellations on which several swaths each cover the Earth almost at best."""

from groundsim.design.coverage.plan import Band, CoveragePlan, design
from groundsim.design.coverage.request import CoverageRequest
from groundsim.design.coverage.search import search

__all__ = ["Band", "CoveragePlan", "CoverageRequest", "design", "search"]
