"""The tracking options of the Python calls. Nothing here is slow to import."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from onboard.interface.messages import Method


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
