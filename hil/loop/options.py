"""The link and timing options of the Python calls. Nothing here is slow to import."""

from dataclasses import dataclass
from typing import Literal

from hil.formats.files.reading import File


@dataclass(frozen=True)
class Loop:
    """How to reach and time the flight software. The fields are the command line's options."""

    link: str = "zmq"  # "serial", "inline", or the URL of flight software that is running
    clock: Literal["lockstep", "realtime"] = "lockstep"
    deadline_ms: float | None = None
    record_frames: bool = False
    overlay: File | None = None
    baud: int | None = None
    keys: File | None = None
    slowdown: float = 1.0
    software: str | None = None  # the command that starts flight software other than Peewit's
    cpu: str | None = None  # to emulate, flying the C library and counting its instructions
