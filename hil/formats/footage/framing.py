"""Matching a calibration to footage that a player would turn or stretch.

A calibration may have been made on the frames as they are stored, or as they are shown. Its size
tells which. Pixels are never resampled: a stretch is undone in the calibration instead.
"""

import math
from dataclasses import dataclass, replace

from hil.console import notice
from hil.formats.camera.calibration import Calibration
from hil.formats.footage.frames import Footage
from onboard.interface.camera import Camera
from onboard.interface.errors import require


@dataclass(frozen=True)
class _Framing:
    """The size of the pictures that a calibration may have been made on."""

    footage: Footage
    width: float
    height: float

    def fits(self, camera: Camera) -> bool:
        # A player rounds a stretched side, often to an even number.
        pairs = (self.width, camera.width), (self.height, camera.height)
        stored = self.footage.width, self.footage.height
        return all(
            abs(side - given) < (0.5 if side == kept else 2)
            for (side, given), kept in zip(pairs, stored, strict=True)
        )

    def misfit(self, camera: Camera) -> float:
        """How far a camera of no stated size is from being centred, and from its pixels' shape."""
        stretch = self.width / self.footage.width * self.footage.height / self.height
        shape = math.log(camera.fy / camera.fx * stretch / self.footage.pixel_aspect)
        return math.hypot(camera.cx / self.width - 0.5, camera.cy / self.height - 0.5, shape)


def matched(calibration: Calibration, footage: Footage) -> tuple[Camera, Footage]:
    """The camera that took some footage, and that footage the way up that the camera has it."""
    camera, frames = _framed(calibration, footage)
    readout_ms = readout_as_turned(camera.readout_ms, frames)
    curve = None if frames.transfer == "linear" else frames.transfer  # which needs no telling
    return replace(camera, readout_ms=readout_ms, transfer=curve), frames


def readout_as_turned(readout_ms: float | None, footage: Footage) -> float | None:
    """A shutter sweeps the rows as they are stored, and the tracker is told of those it gets."""
    require(
        not (readout_ms and footage.turn.transpose),
        f"{footage.name} is turned by 90°, so its rolling shutter would sweep across the columns, "
        f"which is not supported; give a calibration of its {footage.height}×{footage.width} px "
        "frames as they are stored",
    )
    return -readout_ms if readout_ms and footage.turn.flip else readout_ms


def _framed(calibration: Calibration, footage: Footage) -> tuple[Camera, Footage]:
    framings = _framings(footage)
    if not calibration.width and not calibration.is_whole:
        return calibration.camera(footage.width, footage.height, footage.pixel_aspect), footage
    camera = calibration.camera()
    if camera.width:
        framing = next((each for each in framings if each.fits(camera)), framings[0])
    else:
        framing = min(framings, key=lambda each: each.misfit(camera))
        camera = camera.fitted_to(round(framing.width), round(framing.height))
        if len(framings) > 1:
            notice(
                f"The calibration has no size, so taking it for {camera.width}×{camera.height} px; "
                "if it is not, add image_width and image_height to it."
            )
    frames = framing.footage
    if footage.unturned:
        way = "turned, as a player shows them" if frames is footage else "unturned, as stored"
        notice(f"{footage.name} is marked as rotated, and its frames are taken {way}.")
    if (camera.width, camera.height) == (frames.width, frames.height) and calibration.width:
        camera = calibration.camera(pixel_aspect=frames.pixel_aspect)
    elif framing.fits(camera):
        camera = _resized(camera, frames.width, frames.height)
    return camera.fitted_to(frames.width, frames.height), frames


def _framings(footage: Footage) -> list[_Framing]:
    """The likeliest first."""
    views = [footage, *([footage.unturned] if footage.unturned else [])]
    framings = [_Framing(view, view.width, view.height) for view in views]
    for view in views:
        if view.pixel_aspect != 1:
            framings.append(_Framing(view, view.width * view.pixel_aspect, view.height))
            framings.append(_Framing(view, view.width, view.height / view.pixel_aspect))
    return framings


def _resized(camera: Camera, width: int, height: int) -> Camera:
    """A frame's edges stay in place, and they are half a pixel beyond the outermost centres."""
    across, down = width / camera.width, height / camera.height
    return replace(
        camera,
        fx=camera.fx * across,
        fy=camera.fy * down,
        cx=(camera.cx + 0.5) * across - 0.5,
        cy=(camera.cy + 0.5) * down - 0.5,
        width=width,
        height=height,
        center_sigma_px=camera.center_sigma_px and camera.center_sigma_px * max(across, down),
    )
