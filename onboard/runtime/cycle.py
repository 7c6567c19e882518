"""The flight cycle: messages in, messages out.

It does no I/O and reads no clock, so the same messages always give the same answers.
"""

import math
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard.attitude.autopilot import Autopilot
from onboard.interface.control import Commands, Equip, Readings, idle
from onboard.interface.errors import InputError
from onboard.interface.messages import (
    Configure,
    Frame,
    Pose,
    Read,
    Readout,
)
from onboard.interface.program import Program
from onboard.interface.schema import Vector
from onboard.interface.telemetry import CONTROL, REPLY, SEARCH, TRACK
from onboard.vision.estimators.paper import PaperTracker
from onboard.vision.estimators.tracker import (
    Tracker,
    coast,
    frozen_frames_of,
    report_searches,
    track_of,
)
from onboard.vision.readout.tracker import ReadoutTracker, Request
from onboard.vision.tracking.estimate import Estimate, as_message

Configuration = Configure | Equip | Program


class _HeldFrame(NamedTuple):
    """A frame that is part way through being read."""

    frame: Frame
    reading: Generator[Request, NDArray[Any], Estimate]
    size: int  # of the readout that is awaited, in bytes


class _TimeJumpDetector:
    """One early time is a glitch, and is refused. If the next follows from it, the clock jumped."""

    def __init__(self) -> None:
        self._last_s, self._early_s = -math.inf, math.inf

    def has_jumped_back(self, t_s: float) -> bool:
        jumped = self._early_s < t_s <= self._last_s
        if not (jumped or t_s > self._last_s):
            self._early_s = t_s
            raise InputError(f"times must increase, and {t_s} s follows {self._last_s} s")
        self._last_s, self._early_s = t_s, math.inf
        return jumped


class Cycle:
    """Each public method carries out one kind of message, or raises and changes nothing.

    `enter` is told of each stage as it begins, for whoever has a clock.
    """

    def __init__(self, enter: Callable[[int], None] = lambda stage: None) -> None:
        self._enter, self._faults = enter, Counter[str]()
        self._configuration: dict[type, Configuration] = {}
        self._tracker: Tracker | None = None
        self._autopilot: Autopilot | None = None
        self._held: _HeldFrame | None = None
        # The autopilot, once it has had readings since the tracker was set up. One that is left
        # over from an earlier flight must not tell this tracker how its camera turns.
        self._carrier: Autopilot | None = None
        self._sun: Vector | None = None  # in the last readings
        self._frame_times, self._readings_times = _TimeJumpDetector(), _TimeJumpDetector()

    @property
    def faults(self) -> Counter[str]:
        """By their names in `Counters`."""
        frozen = frozen_frames_of(self._tracker) if self._tracker else 0
        return self._faults + Counter(frozen_frames=frozen)

    @property
    def setup(self) -> Configure | None:
        return self._setup if self._tracker else None

    @property
    def configuration(self) -> list[Configuration]:
        """What a new cycle must be given, in this order, to carry on from this one."""
        flying = self._autopilot and self._autopilot.has_program
        kinds = (Configure, Equip, Program) if flying else (Configure, Equip)
        return [self._configuration[kind] for kind in kinds if kind in self._configuration]

    def configure(self, setup: Configure) -> None:
        with self._adopting(setup):
            self._start_tracking(setup)
        self._frame_times, self._carrier, self._sun = _TimeJumpDetector(), None, None

    def equip(self, equipment: Equip) -> None:
        with self._adopting(equipment):
            self._autopilot = Autopilot(equipment, self._faults)
        self._readings_times, self._carrier = _TimeJumpDetector(), None

    def load(self, program: Program) -> None:
        with self._adopting(program):
            self._equipped().load(program)

    def resume(self, program: Program) -> None:
        """Take up a program that was accepted before a restart."""
        with self._adopting(program):
            self._equipped().resume(program)

    def abort(self) -> None:
        self._equipped().abort()

    def control(self, readings: Readings) -> Commands:
        autopilot = self._equipped()
        self._enter(CONTROL)
        autopilot.check(readings)
        if self._readings_times.has_jumped_back(readings.t_s):
            self._faults["time_jumps"] += 1
            autopilot.start_afresh()
        autopilot.step(readings)
        self._carrier, self._sun = autopilot, readings.sun
        self._enter(REPLY)
        commands = autopilot.commands(readings.cycle)
        if _are_sane(
            commands.torques_n_m,
            commands.stage_rates,
            commands.rate_rad_s,
            commands.quaternion,
            [commands.error_rad or 0.0],
        ):
            return commands
        self._faults["numerical_resets"] += 1
        autopilot.start_afresh()
        autopilot.abort()
        return idle(readings.cycle, readings.t_s, len(commands.torques_n_m))

    def track(self, frame: Frame, pixels: NDArray[np.uint8]) -> Pose | Read:
        """`pixels` are those that came with the message, as bytes."""
        if self._tracker is None:
            raise InputError("a frame came before any Configure message")
        self._enter(TRACK)
        camera = self._setup.camera
        size = 0 if self._setup.windows else camera.width * camera.height
        samples = _samples(frame, pixels, size * frame.bits // 8)
        tracker, sun = self._tracker_at(frame.t_s), frame.sun or self._sun
        if isinstance(tracker, ReadoutTracker):
            reading = tracker.read(frame.t_s, frame.bits, frame.hints, sun)
            return self._advance_readout(frame, reading, None)
        whole = samples.reshape(camera.height, camera.width)
        estimate = tracker.step(whole, frame.t_s, frame.hints, sun)
        return self._pose(frame.frame, frame.t_s, estimate)

    def track_captured(
        self, frame: int, camera_s: float, t_s: float, pixels: NDArray[Any] | None
    ) -> Pose:
        """A frame from the module's own camera, with no pixels if it never came.

        The tracker keeps to the camera's clock, which is steady. `t_s` is by the readings' clock.
        """
        self._enter(TRACK)
        tracker = self._tracker_at(camera_s)
        if pixels is None:
            estimate = coast(tracker, camera_s)
        else:
            estimate = tracker.step(pixels, camera_s, sun=self._sun)
        return replace(self._pose(frame, t_s, estimate), t_s=t_s)

    def continue_readout(self, readout: Readout, pixels: NDArray[np.uint8]) -> Pose | Read:
        held = self._held
        if held is None or held.frame.frame != readout.frame:
            raise InputError(f"no readout of frame {readout.frame} was asked for")
        self._enter(TRACK)
        samples = _samples(held.frame, pixels, held.size)
        return self._advance_readout(held.frame, held.reading, samples)

    @contextmanager
    def _adopting(self, configuration: Configuration) -> Iterator[None]:
        """It is in force afterwards, unless it was refused."""
        try:
            yield
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            raise InputError("its numbers are too large or too small to work with") from None
        self._configuration[type(configuration)] = configuration

    def _tracker_at(self, t_s: float) -> Tracker:
        """Ready for a frame at that time."""
        if self._frame_times.has_jumped_back(t_s):
            self._faults["time_jumps"] += 1
            self._start_tracking(self._setup)
        assert self._tracker
        if self._carrier:
            self._carrier.before_frame(track_of(self._tracker))
        return self._tracker

    def _start_tracking(self, setup: Configure) -> None:
        tracker, self._faults["frozen_frames"] = tracker_for(setup), self.faults["frozen_frames"]
        report_searches(tracker, lambda: self._enter(SEARCH))
        self._tracker, self._setup, self._held = tracker, setup, None

    def _advance_readout(
        self, frame: Frame, reading: Any, samples: NDArray[Any] | None
    ) -> Pose | Read:
        try:
            windows, binning = reading.send(samples)
        except StopIteration as finished:
            self._held = None
            return self._pose(frame.frame, frame.t_s, finished.value)
        self._enter(REPLY)
        area = sum(width * height for _, _, width, height in windows) // binning**2
        self._held = _HeldFrame(frame, reading, area * frame.bits // 8)
        return Read(frame.frame, tuple(map(tuple, windows)), binning)

    def _pose(self, frame: int, t_s: float, estimate: Estimate) -> Pose:
        if self._carrier and self._tracker:
            self._carrier.after_frame(track_of(self._tracker), t_s)
        self._enter(REPLY)
        pose = as_message(estimate, frame)
        motion = pose.velocity_m_s, pose.rate_rad_s, pose.velocity_sigma_m_s, pose.rate_sigma_rad_s
        if not _are_sane(pose.position_m, pose.quaternion, pose.covariance, *motion):
            self._faults["numerical_resets"] += 1
            self._start_tracking(self._setup)
            return Pose(frame, t_s, "searching")
        if pose.status == "coasting":
            self._faults["unseen_frames"] += 1
        return pose

    def _equipped(self) -> Autopilot:
        if self._autopilot is None:
            raise InputError("it came before any Equip message")
        return self._autopilot


def tracker_for(setup: Configure) -> Tracker:
    if setup.method.name == "paper":
        return PaperTracker(setup)
    if setup.windows:
        return ReadoutTracker(setup)
    return Tracker(setup.camera, setup.target, orbit=setup.orbit, mask=setup.mask, sun=setup.sun)


def _are_sane(*vectors: Sequence[float] | None) -> bool:
    """An absurd configuration can drive a filter to NaN, which must never reach an actuator."""
    return all(math.hypot(*each) < 1e100 for each in vectors if each)


def _samples(frame: Frame, pixels: NDArray[np.uint8], size: int) -> NDArray[Any]:
    if pixels.size != size:
        raise InputError(f"frame {frame.frame} has {pixels.size} bytes, not {size}")
    return pixels if frame.bits == 8 else pixels.view("<u2")
