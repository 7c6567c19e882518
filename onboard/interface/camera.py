"""A camera's calibration."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

from onboard.interface.errors import require
from onboard.interface.schema import check_sigmas

MAX_SIDE_PX = 8192
MAX_READOUT_MS = 1000
SIGMA_LIMITS = {
    "focal_sigma_percent": 50,
    "center_sigma_px": 1000,
    "distortion_sigma": 1,
    "alignment_sigma_deg": 30,
}

Transfer = Literal["linear", "srgb", "bt709"]


@dataclass(frozen=True)
class Camera:
    """OpenCV's model: x right, y down, z forward, and the first pixel's centre at (0, 0).

    `distortion` is k1, k2, p1, p2, k3, k4, k5, k6 for a pinhole and k1 to k4 for a fisheye;
    those left off are zero. A size of zero means that the calibration does not record one.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    width: int = 0
    height: int = 0
    distortion: tuple[float, ...] = ()
    model: Literal["pinhole", "fisheye"] = "pinhole"
    # None is the default of each of these, so that software which lacks them is not sent them.
    readout_ms: float | None = None  # of a rolling shutter; negative from the bottom row up
    transfer: Transfer | None = None  # how pixel values encode light
    focal_sigma_percent: float | None = None
    center_sigma_px: float | None = None  # on each axis
    distortion_sigma: float | None = None  # of k1
    alignment_sigma_deg: float | None = None  # of its mounting, about each axis

    def __post_init__(self) -> None:
        check_sigmas(self, SIGMA_LIMITS)
        require(
            abs(self.readout_ms or 0) <= MAX_READOUT_MS,
            f"readout_ms must be within ±{MAX_READOUT_MS:,}",
        )
        curves = get_args(Transfer)
        require(self.transfer in (None, *curves), f"transfer is one of {', '.join(curves)}")
        numbers = (self.fx, self.fy, self.cx, self.cy, *self.distortion)
        require(all(map(math.isfinite, numbers)), "the calibration holds NaN or infinity")
        require(
            min(self.fx, self.fy) >= 10 and 0.25 <= self.fx / self.fy <= 4,
            f"fx = {self.fx:g} and fy = {self.fy:g} are not one lens's focal lengths in pixels",
        )
        most = 4 if self.model == "fisheye" else 8
        require(
            not any(self.distortion[most:]),
            f"a {self.model} camera has at most {most} distortion coefficients; thin-prism and "
            "tilted-sensor terms are not supported, so calibrate without them",
        )
        if self.width or self.height:
            size = f"{self.width}×{self.height}"
            require(
                min(self.width, self.height) >= 16 and max(self.width, self.height) <= MAX_SIDE_PX,
                f"a frame of {size} px is outside the limits of 16 to {MAX_SIDE_PX} px a side",
            )
            require(
                max(abs(self.cx), abs(self.cy)) <= 2 * MAX_SIDE_PX,  # a crop may leave it outside
                f"the calibration's centre ({self.cx:g}, {self.cy:g}) is far from a {size} frame",
            )

    def fitted_to(self, width: int, height: int) -> "Camera":
        """This camera, for frames of the given size, if it can be the one that took them."""
        remedy = "use a calibration made at the footage's size"
        if self.width:
            require(
                (width, height) == (self.width, self.height),
                f"the frames are {width}×{height} px but the calibration is for "
                f"{self.width}×{self.height}; {remedy}",
            )
            return self
        require(
            0.3 < self.cx / width < 0.7 and 0.3 < self.cy / height < 0.7,
            f"the calibration's centre ({self.cx:g}, {self.cy:g}) is far from the middle of the "
            f"{width}×{height} px frames; {remedy}, or add image_width and image_height to it",
        )
        return replace(self, width=width, height=height)
