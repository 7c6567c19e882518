"""The imager obeying its commands, and the exposures that result."""

import math
from collections import deque

import numpy as np

from groundsim.bodies.central_body import CentralBody, Path
from groundsim.carrier.imaging import Exposure, expose, viewpoint
from groundsim.carrier.pointing import through
from groundsim.carrier.stage import MovingStage
from groundsim.numerics.arrays import Array
from onboard.interface.control import Commands
from onboard.interface.craft import Imager

LINE_SAMPLE_S = 0.5  # a line scanner exposes all the time, and is judged this often


class WorkingImager:
    def __init__(
        self, imager: Imager, body: CentralBody, path: Path, start_s: float, cycle_s: float
    ) -> None:
        self._imager, self._body, self._path, self._cycle_s = imager, body, path, cycle_s
        remembered = math.ceil(imager.exposure_s / cycle_s) + 4
        self.stage = MovingStage(imager.stage, start_s, remembered)
        self._motion: deque[tuple[float, Array, Array]] = deque(maxlen=2 * remembered)
        self._open: deque[tuple[float, float]] = deque()  # start, and the speed of the charge
        self._next_line_s = -math.inf
        self.exposures: list[Exposure] = []

    def obey(self, t_s: float, commands: Commands) -> None:
        """The commands begin to act at `t_s`."""
        self.stage.command(t_s, np.array(commands.stage_rates or (0.0, 0.0, 0.0)))
        if commands.expose_at_s is not None:
            self._open.append((max(commands.expose_at_s, t_s), 0.0))
        if commands.camera_on and commands.line_rate_hz is not None and t_s >= self._next_line_s:
            start_s = t_s + max(self._cycle_s - self._imager.exposure_s, 0.0) / 2
            self._open.append((start_s, commands.line_rate_hz * self._imager.pixel_um * 1e-6))
            self._next_line_s = t_s + LINE_SAMPLE_S - 1e-9

    def follow(self, t_s: float, quaternion: Array, rate: Array) -> None:
        """Note the body's motion, and develop every exposure that has ended."""
        if not self._motion or t_s > self._motion[-1][0]:
            self._motion.append((t_s, quaternion, rate))
        while self._open and self._open[0][0] + self._imager.exposure_s <= t_s:
            self.exposures.append(self._develop(*self._open.popleft()))

    def _develop(self, start_s: float, charge_m_s: float) -> Exposure:
        imager, body = self._imager, self._body
        ends_s = start_s + np.array([0.0, imager.exposure_s])
        times, quaternions, rates = map(np.array, zip(*self._motion, strict=True))
        attitudes, (positions, _) = (
            through(times, quaternions, rates, ends_s),
            self._path.state(ends_s),
        )
        views = [
            viewpoint(body, ends_s[k], positions[k], attitudes[k], imager.focal_m) for k in range(2)
        ]
        first, last = (self.stage.position(t_s) for t_s in ends_s)
        columns = np.array([math.cos(first[2]), math.sin(first[2]), 0.0])
        stages = [first, last + columns * charge_m_s * imager.exposure_s]
        return expose(imager, body.semi_axes_m, start_s, views, stages)
