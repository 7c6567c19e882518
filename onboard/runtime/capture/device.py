"""What is asked of a camera, and what every kind of camera does."""

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import InputError, require

FILE_RATE_HZ = 30.0  # for a file that states none

Buffer = NDArray[np.uint8]  # with room for a frame of 16 bits


@dataclass(frozen=True)
class Request:
    """`--capture` and its options. What is None is left as the camera has it."""

    device: str | None = None
    pixel_format: str | None = None
    rate_hz: float | None = None
    exposure_ms: float | None = None
    gain: int | None = None
    row_bytes: int | None = None

    def __post_init__(self) -> None:
        rate, exposure, row = self.rate_hz, self.exposure_ms, self.row_bytes
        require(self.device != "", "--capture needs a device, such as /dev/video0, or - for a pipe")
        if self.device is None:
            self.refuse("a module with no --capture", *vars(self))
        require(rate is None or 0.01 <= rate <= 10_000, "--rate-hz must be from 0.01 to 10,000")
        require(exposure is None or 0 < exposure <= 1e5, "--exposure-ms must be from 0 to 100,000")
        require(row is None or 16 <= row <= 65_536, "--row-bytes must be from 16 to 65,536")
        require(
            not (rate and exposure) or rate * exposure <= 1000,
            "--exposure-ms is longer than the time between frames",
        )

    def refuse(self, kind: str, *options: str) -> None:
        """Raise if any of these was given, since this kind of camera would ignore it."""
        for option in options:
            flag = f"--{option.replace('_', '-')}"
            require(getattr(self, option) is None, f"{flag} is not for {kind}")


NO_CAMERA = Request()


class Size(NamedTuple):
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}×{self.height}"


class Shot(NamedTuple):
    """One frame, as the device gave it."""

    sequence: int  # since the device was opened, with a gap for any that are missing
    t_ns: int | None  # of mid-exposure, on any steady clock, if the device knows it
    pixels: NDArray[Any] | None  # grey, of 8 or 16 bits; None if the frame is damaged
    is_measured: bool = False  # its clock cannot jump, and does not stand still when frames stop


class Unsuitable(InputError):
    """The camera works, but not as it was asked to. Opening it again is unlikely to help."""


class Ended(InputError):
    """A file has no more frames. This is no fault of a device, and it ends the program."""


class Device(ABC):
    """A fault is raised as an `OSError`, after which the device is closed and opened again."""

    mode = ""  # what was granted, in words
    period_s: float | None = None  # between frames, if the device states it
    problem: str | None = None  # why its frames cannot be used, if they keep coming
    is_recording = False  # its frames are all there already, so they must be paced
    mends_stalls = True  # opening it again may help when it stops giving frames

    def __init__(self, request: Request, faults: Counter[str]) -> None:
        self._request, self._faults = request, faults
        self.name = str(request.device)

    @abstractmethod
    def open(self, size: Size) -> None: ...

    @abstractmethod
    def read(self, out: Buffer, timeout_s: float) -> Shot | None:
        """The newest frame, with its pixels in `out`, or None if none is whole in time."""

    @abstractmethod
    def close(self) -> None:
        """It may be called at any time, even after `open` has failed."""


def load_opencv(purpose: str) -> Any:
    """It takes 30 MB, and a board need not have it."""
    try:
        cv2 = import_module("cv2")
    except ImportError:
        raise Unsuitable(f"{purpose} needs the package opencv-python-headless") from None
    cv2.setNumThreads(0)  # its pool would inherit this thread's priority
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    return cv2
