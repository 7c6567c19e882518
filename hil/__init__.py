"""Peewit's bench: it joins the simulator or real footage to the flight code, and judges the run.

The names in `__all__` are public, and stay. Everything in the submodules is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from groundsim.design.coverage import Request as CoverageRequest
    from groundsim.design.strips import Request as StripsRequest
    from groundsim.orbit import Elements
    from hil.inputs.camera.load import load_camera
    from hil.inputs.orbit.load import load_orbit
    from hil.inputs.target import load_target
    from hil.jobs.campaign import campaign
    from hil.jobs.compare import compare
    from hil.jobs.coverage import coverage
    from hil.jobs.export import new, render
    from hil.jobs.headroom import headroom
    from hil.jobs.qso import qso
    from hil.jobs.run import replay, run
    from hil.jobs.smear import Optics, smear
    from hil.jobs.strips import strips
    from hil.jobs.track import pose, track
    from hil.options import Loop, Tracking
    from onboard.link.program import Agility

__all__ = [
    "Agility",
    "CoverageRequest",
    "Elements",
    "Loop",
    "Optics",
    "StripsRequest",
    "Tracking",
    "campaign",
    "compare",
    "coverage",
    "headroom",
    "load_camera",
    "load_orbit",
    "load_target",
    "new",
    "pose",
    "qso",
    "render",
    "replay",
    "run",
    "smear",
    "strips",
    "track",
]

# Each is imported on first use, so that `peewit --help` loads none of the slow libraries.
_HOMES = {
    "groundsim.design.coverage": ("CoverageRequest",),
    "groundsim.design.strips": ("StripsRequest",),
    "groundsim.orbit": ("Elements",),
    "hil.inputs.camera.load": ("load_camera",),
    "hil.inputs.orbit.load": ("load_orbit",),
    "hil.inputs.target": ("load_target",),
    "hil.jobs.campaign": ("campaign",),
    "hil.jobs.compare": ("compare",),
    "hil.jobs.coverage": ("coverage",),
    "hil.jobs.export": ("new", "render"),
    "hil.jobs.headroom": ("headroom",),
    "hil.jobs.qso": ("qso",),
    "hil.jobs.run": ("replay", "run"),
    "hil.jobs.smear": ("Optics", "smear"),
    "hil.jobs.strips": ("strips",),
    "hil.jobs.track": ("pose", "track"),
    "hil.options": ("Loop", "Tracking"),
    "onboard.link.program": ("Agility",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), "Request" if name.endswith("Request") else name)
    raise AttributeError(f"module 'hil' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
