"""Motion blur and a rolling shutter: a frame as a blend of instants, weighted row by row."""

import math

import numpy as np

from groundsim.camera.sensor import Sensor
from groundsim.numerics.arrays import Array

STEP_PX = 0.5  # the most that the image moves between two instants
STILL_PX = 1e-3
MOST_INSTANTS = 128


def instants(sensor: Sensor, height: int, speed_px_s: float) -> list[tuple[float, Array]]:
    """Each instant's time from the frame's own, and its weight in each row of the frame.

    A row that is exposed between two instants takes from both, which puts each spot's centre just
    where it would be.
    """
    exposure_s = 1e-3 * (sensor.exposure_ms or 0.0) * sensor.motion_blur
    parts = _steps(exposure_s * speed_px_s)
    middles_s = 1e-3 * sensor.readout_ms * ((np.arange(height) + 0.5) / height - 0.5)
    times_s = middles_s[:, None] + exposure_s * ((np.arange(parts) + 0.5) / parts - 0.5)
    reach_s = times_s.max()
    if 2 * reach_s * speed_px_s < STILL_PX:
        return [(0.0, np.ones(height))]
    nodes_s, step_s = np.linspace(
        -reach_s, reach_s, _steps(2 * reach_s * speed_px_s) + 1, retstep=True
    )
    return [
        (node_s, np.maximum(1 - np.abs(times_s - node_s) / step_s, 0).mean(axis=1))
        for node_s in nodes_s.tolist()
    ]


def _steps(motion_px: float) -> int:
    return min(max(math.ceil(motion_px / STEP_PX), 1), MOST_INSTANTS - 1)
