"""Peewit's flight code: camera frames in, the pose of a nearby craft out.

The names in `__init__.pyi` are public, and stay. Everything in the submodules is private.
"""

from onboard.interface.exports import lazy_exports
from onboard.interface.software import __version__ as __version__

__all__, __getattr__, __dir__ = lazy_exports(__name__)
