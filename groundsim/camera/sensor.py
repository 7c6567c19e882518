"""The detector: background, noise, hot pixels, saturation and rounding."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from groundsim.camera.optics import Canvas
from onboard.interface.errors import require

SPARE_NOISE = 1 << 21


@dataclass(frozen=True)
class Sensor:
    """The noise's variance is `read_variance + signal / gain`."""

    rate_hz: float = 30.0
    bits: int = 8
    blur_px: float = 0.8  # the standard deviation of the lens's blur
    background: float = 12.0
    read_variance: float = 4.0
    gain: float = 40.0
    hot_pixels: int = 0
    h264_crf: int | None = None  # if given, the frames pass through H.264 at this quality

    def __post_init__(self) -> None:
        require(0.001 <= self.rate_hz <= 1000, "rate_hz must be from 0.001 to 1,000")
        require(8 <= self.bits <= 16, "bits must be from 8 to 16")
        require(0.3 <= self.blur_px <= 5, "blur_px must be from 0.3 to 5")
        require(self.background >= 0 and self.read_variance >= 0, "noise cannot be negative")
        require(self.gain > 0, "gain must be positive")
        require(0 <= self.hot_pixels <= 100_000, "hot_pixels must be from 0 to 100,000")
        require(
            self.h264_crf is None or (0 <= self.h264_crf <= 51 and self.bits == 8),
            "h264_crf must be from 0 to 51, and needs 8 bits",
        )


class Readout:
    def __init__(self, sensor: Sensor, pixel_count: int, rng: np.random.Generator) -> None:
        self._sensor, self._rng, self._white = sensor, rng, 2**sensor.bits - 1
        # Fresh noise would be most of a frame's cost, so each frame cuts its own from one long run.
        self._noise = rng.standard_normal(pixel_count + SPARE_NOISE, dtype=np.float32)
        self._hot_places = rng.integers(pixel_count, size=sensor.hot_pixels)
        self._hot_levels = rng.uniform(0.15, 1.0, sensor.hot_pixels) * self._white
        self._unlit = self._sensed(np.zeros_like(self._noise)[None], self._noise[None])[0]

    def read(self, canvas: Canvas) -> NDArray[Any]:
        """The frame that a canvas gives. The canvas is used up."""
        start = self._rng.integers(SPARE_NOISE)
        cut = slice(start, start + canvas.size)
        canvas.ravel()[self._hot_places] += self._hot_levels
        # Most of a frame is usually black, and what the sensor makes of that is known already.
        frame = self._unlit[cut].reshape(canvas.shape).copy()
        lit = np.flatnonzero(canvas.view(np.uint32).max(axis=1))
        if len(lit):
            rows = slice(lit[0], lit[-1] + 1)
            frame[rows] = self._sensed(canvas[rows], self._noise[cut].reshape(canvas.shape)[rows])
        return frame

    def _sensed(self, light: Canvas, normal: Canvas) -> NDArray[Any]:
        sensor, noise = self._sensor, np.abs(light)
        noise *= 1 / sensor.gain
        noise += sensor.read_variance
        np.sqrt(noise, out=noise)
        noise *= normal
        depth = cv2.CV_8U if sensor.bits == 8 else cv2.CV_16U
        frame = cv2.addWeighted(light, 1.0, noise, 1.0, sensor.background, dtype=depth)
        return frame if sensor.bits in (8, 16) else np.minimum(frame, self._white)
