"""From light to a frame: noise, hot pixels, saturation, the transfer curve and rounding."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundsim.camera.lens import Canvas
from groundsim.camera.sensor import Sensor
from groundsim.numerics.compiled import tight_entry

SPARE_NOISE = 1 << 21
CURVE_STEPS = 2**16 - 1  # of linear light, from which a transfer curve is looked up

# Below a knee the curve is a line of some slope, and above it a power with an offset.
_CURVES = {"srgb": (0.0031308, 12.92, 1 / 2.4, 0.055), "bt709": (0.018, 4.5, 0.45, 0.099)}


class Readout:
    def __init__(self, sensor: Sensor, pixel_count: int, rng: np.random.Generator) -> None:
        self._sensor, self._rng = sensor, rng
        self._curve = None if sensor.transfer == "linear" else _curve(sensor)
        # Fresh noise would be most of a frame's cost, so each frame cuts its own from one long run.
        self._noise = rng.standard_normal(pixel_count + SPARE_NOISE, dtype=np.float32)
        self._hot_places = rng.integers(pixel_count, size=sensor.hot_pixels)
        self._hot_levels = rng.uniform(0.15, 1.0, sensor.hot_pixels) * sensor.white

    def read(self, canvas: Canvas) -> NDArray[Any]:
        """The frame that a canvas gives. The canvas is used up."""
        sensor, start, light = self._sensor, self._rng.integers(SPARE_NOISE), canvas.ravel()
        light[self._hot_places] += self._hot_levels
        white = sensor.white if self._curve is None else CURVE_STEPS
        frame = np.empty(canvas.shape, np.uint8 if white == 255 else np.uint16)
        noise = sensor.black_variance, 1 / sensor.electrons_per_count
        figures = np.array([*noise, sensor.black, white / sensor.white, white], np.float32)
        _sense(frame.ravel(), light, self._noise[start:], *figures)
        return frame if self._curve is None else self._curve[frame]


@tight_entry
def _sense(
    frame: NDArray[Any],
    light: Canvas,
    normal: Canvas,
    black_variance: float,
    shot_variance: float,
    black: float,
    scale: float,
    white: float,
) -> None:
    """`shot_variance` is for each count of light."""
    zero, half = np.float32(0), np.float32(0.5)  # so that all stays in single precision
    for k in range(len(light)):
        noise = normal[k] * np.sqrt(black_variance + shot_variance * abs(light[k]))
        counts = scale * (light[k] + noise + black)
        frame[k] = np.int32(half + (white if counts > white else counts if counts > zero else zero))


def _curve(sensor: Sensor) -> NDArray[Any]:
    knee, slope, power, offset = _CURVES[sensor.transfer]
    light = np.linspace(0, 1, CURVE_STEPS + 1)
    coded = np.where(light < knee, slope * light, (1 + offset) * light**power - offset)
    return np.rint(coded * sensor.white).astype(np.uint8 if sensor.bits == 8 else np.uint16)
