"""Peewit's flight code: camera frames in, the pose of a nearby craft out.

The names in `__all__` are public, and stay. Everything in the submodules is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from onboard.link.camera import Camera
from onboard.link.errors import InputError, LinkError, PeewitError
from onboard.link.messages import Hint, Orbit, Region
from onboard.link.target import Box, Landmark, Target

if TYPE_CHECKING:
    from onboard.vision.estimate import Estimate
    from onboard.vision.points import PoseSolver
    from onboard.vision.tracker import Tracker

__version__ = "0.1.0"
__all__ = [
    "Box",
    "Camera",
    "Estimate",
    "Hint",
    "InputError",
    "Landmark",
    "LinkError",
    "Orbit",
    "PeewitError",
    "PoseSolver",
    "Region",
    "Target",
    "Tracker",
]

# These bring in numba, which a program that only speaks the protocol does not need.
_COMPILED = {"Estimate": "estimate", "PoseSolver": "points", "Tracker": "tracker"}


def __getattr__(name: str) -> object:
    if name not in _COMPILED:
        raise AttributeError(f"module 'onboard' has no attribute {name!r}")
    return getattr(import_module(f"onboard.vision.{_COMPILED[name]}"), name)
