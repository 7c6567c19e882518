"""The tracking options of the Python calls. Nothing here is slow to import."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from onboard.interface import camera, target
from onboard.interface.camera import MAX_READOUT_MS, Transfer
from onboard.interface.errors import require
from onboard.interface.messages import Method
from onboard.interface.schema import Vector, check_direction, shown, suggestion

OF_CAMERA = ("readout_ms", "transfer", "focal_sigma_percent", "center_sigma_px")
OF_TARGET = ("landmark_sigma_mm", "tip_sigma_mm")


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
    # Each of the rest that is given replaces what the files say.
    rectified: bool = False
    bayer: bool = False
    readout_ms: float | None = None
    transfer: Transfer | None = None
    focal_sigma_percent: float | None = None
    center_sigma_px: float | None = None
    landmark_sigma_mm: float | None = None
    tip_sigma_mm: float | None = None
    sun: Vector | None = None  # towards it, in camera axes
    poses: Sequence[str] = ()  # X,Y,Z,QW,QX,QY,QZ, perhaps with @FRAME

    def __post_init__(self) -> None:
        for key, most in (camera.SIGMA_LIMITS | target.SIGMA_LIMITS).items():
            sigma = getattr(self, key, None) or 0
            require(0 <= sigma <= most, f"{option_for(key)} must be from 0 to {most:,}")
        within = abs(self.readout_ms or 0) <= MAX_READOUT_MS
        require(within, f"--readout-ms must be within ±{MAX_READOUT_MS:,}")
        curves = get_args(Transfer)
        require(
            self.transfer in (None, *curves),
            f"--transfer {shown(self.transfer)} is not known; {suggestion(self.transfer, curves)}",
        )
        if self.sun is not None:  # which may be a list or an array
            object.__setattr__(self, "sun", tuple(map(float, self.sun)))
        check_direction("--sun", self.sun)


def option_for(key: str) -> str:
    return "--" + key.replace("_", "-")
