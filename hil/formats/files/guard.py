"""Keeps a slip of the hand from costing the user a file."""

import os
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from hil.formats.files.reading import about
from hil.formats.files.signature import is_signed
from onboard.interface.errors import require

Paths = Sequence[str | PathLike[str] | None]


def check_outputs(inputs: Paths, outputs: Paths) -> None:
    """Refuse, before anything is written, an output that holds what Peewit did not put there."""
    read = {_identity(Path(path)) for path in inputs if path}
    written = set()
    for path in map(Path, filter(None, outputs)):
        with about(path):
            require(not path.is_dir(), "it is a folder; name a file")
            if is_stream(path):
                continue
            require(_identity(path) not in read, "it is an input; write somewhere else")
            require(_identity(path) not in written, "two outputs have this name; change one")
            written.add(_identity(path))
            require(
                not path.exists() or not path.stat().st_size or is_signed(path),
                "it is already there, and Peewit did not write it; remove it or write elsewhere",
            )


def is_stream(path: Path) -> bool:
    """A device or a pipe, or a descriptor that the shell opened, even if that is on a file."""
    descriptor = re.fullmatch(r"/dev/(stdout|stderr|fd/\d+)|/proc/self/fd/\d+", str(path))
    return bool(descriptor) or (path.exists() and not path.is_file())


def _identity(path: Path) -> object:
    """The same for every name that a file has, through links of either kind."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
