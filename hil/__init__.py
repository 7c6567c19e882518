"""Peewit's bench: it joins the simulator or real footage to the flight code, and judges the run.

The names in `__all__` are public, and stay. Everything in the submodules is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hil.harness import Loop
    from hil.inputs.camera import load_camera
    from hil.inputs.target import load_target
    from hil.jobs.export import new, render
    from hil.jobs.run import replay, run
    from hil.jobs.track import pose, track
    from hil.sources import Tracking

__all__ = [
    "Loop",
    "Tracking",
    "load_camera",
    "load_target",
    "new",
    "pose",
    "render",
    "replay",
    "run",
    "track",
]

# Each is imported on first use, so that `peewit --help` loads no numerical library.
_HOMES = {
    "harness": ("Loop",),
    "inputs.camera": ("load_camera",),
    "inputs.target": ("load_target",),
    "jobs.export": ("new", "render"),
    "jobs.run": ("replay", "run"),
    "jobs.track": ("pose", "track"),
    "sources": ("Tracking",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hil.{module}"), name)
    raise AttributeError(f"module 'hil' has no attribute {name!r}")
