"""The options that the Python calls share, apart from anything that takes long to load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Literal

from onboard.link.messages import Method

File = str | PathLike[str]


@dataclass(frozen=True)
class Tracking:
    """How to track, whatever the frames. The fields are the command line's options."""

    method: Literal["default", "paper"] = "default"
    threshold: float = Method.threshold
    epsilon_px: float = Method.epsilon_px
    hints: Sequence[str] = ()  # NAME=U,V or NAME=U,V@FRAME
    masks: Sequence[str] = ()  # X,Y,WIDTH,HEIGHT or a picture's path
    start_s: float = 0.0
    end_s: float = math.inf


@dataclass(frozen=True)
class Loop:
    """How to join the frames to an onboard module. The fields are the command line's options."""

    link: str = "zmq"  # "serial", "inline", or the URL of a module that is already running
    clock: Literal["lockstep", "realtime"] = "lockstep"
    deadline_ms: float | None = None
    record_frames: bool = False
    overlay: File | None = None
    baud: int | None = None
    keys: File | None = None
    slowdown: float = 1.0
