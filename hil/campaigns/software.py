"""The flight software that a campaign flies: Peewit's inside each worker, or a user's command."""

import hashlib
import os
import shutil
from pathlib import Path

from hil.loop.connection import LinkSettings
from hil.loop.options import Loop
from hil.loop.processes.users import words_of
from hil.loop.run import INLINE
from onboard.interface.errors import require


def link_of(loop: Loop) -> LinkSettings:
    """Each run starts its own flight software, so there is no address to share."""
    if loop in (Loop(), Loop("inline")):
        return INLINE
    require(
        loop == Loop(loop.link, baud=loop.baud, software=loop.software),
        "a campaign runs in lockstep; of a Loop, it takes only software, link and baud",
    )
    require(loop.software is not None, "a campaign takes --link and --baud only with --software")
    link = LinkSettings.of(loop)
    require(not link.is_url, "each run of a campaign makes its own link; give zmq or serial")
    return link


def fingerprint(link: LinkSettings) -> tuple[object, ...]:
    """It changes with the command, and with any file that the command names. Empty for Peewit."""
    if link.software is None:
        return ()
    program, *arguments = words_of(link.software)
    names = [shutil.which(program) or program, *(each.rpartition("=")[2] for each in arguments)]
    files = [Path(name) for name in names if os.access(name, os.R_OK) and Path(name).is_file()]
    return link.software, link.link, link.baud, *map(_sha256, files)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
