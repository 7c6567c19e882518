"""Peewit's bench: it joins the simulator or real footage to the flight code, and judges the run.

The names in `__init__.pyi` are public, and stay. Everything in the submodules is private.
"""

from onboard.interface.exports import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(__name__)
