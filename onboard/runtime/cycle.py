"""The flight cycle: messages in, messages out.

It does no I/O and reads no clock, so the same messages always give the same answers.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from onboard.attitude.autopilot import Autopilot
from onboard.attitude.control_cycle import SensorData
from onboard.attitude.pilot import Pilot
from onboard.attitude.sighting import pass_to_control, pass_to_tracker
from onboard.interface.control import STATES, Commands, Equip, Readings, State
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Configure, Frame, Pose, Read, Readout, check_hints
from onboard.interface.program import Program
from onboard.interface.telemetry import CONTROL, REPLY, SEARCH, TRACK
from onboard.kernels.entries import compiled
from onboard.kernels.record import Bytes, counts_in, handle, memory_of
from onboard.kernels.snapshot import snapshot_of
from onboard.kernels.time_order import too_early
from onboard.vision.estimators.estimator import NO_SUN, Estimator, pack_header
from onboard.vision.estimators.guard import (
    TAKEN,
    TOO_EARLY,
    FrameGuard,
    begin_frame,
    end_frame,
)
from onboard.vision.estimators.paper import PaperTracker
from onboard.vision.estimators.state import FrameHeader, TrackerState
from onboard.vision.readout.tracker import Reading, ReadoutTracker
from onboard.vision.tracking.estimate import as_message

Configuration = Configure | Equip | Program


class _HeldFrame(NamedTuple):
    """A frame that is part way through being read."""

    frame: Frame
    reading: Reading
    size: int  # of the readout that is awaited, in bytes


class Cycle:
    """Each public method carries out one kind of message, or raises and changes nothing.

    Those that take a handle are for a plain message, and give None in place of raising.
    `enter` is told of each stage as it begins, or for those, only of a search.
    """

    instructions: tuple[int, ...] | None = None  # of the last answer, if an emulator counts them

    def __init__(self, enter: Callable[[int], None] = lambda stage: None) -> None:
        self._enter, self._earlier_faults = enter, Counter[str]()
        self._configuration: dict[type, Configuration] = {}
        self.tracker: Estimator | None = None
        self._autopilot: Autopilot | None = None
        self._held: _HeldFrame | None = None
        # The autopilot, once it has had readings since the tracker was set up. One that is left
        # over from an earlier flight must not tell this tracker how its camera turns.
        self._carrier: Pilot | None = None
        self._guard_record, header = FrameGuard.new(), FrameHeader.new()
        self._guard, self._frame_bytes = handle(self._guard_record), -1
        self._header, self._header_memory = handle(header), memory_of(header)

    @property
    def faults(self) -> Counter[str]:
        """By their names in `Counters`."""
        flying = counts_in(self._autopilot.record.faults) if self._autopilot else Counter()
        return self._earlier_faults + flying + counts_in(self._guard_record.faults)

    @property
    def setup(self) -> Configure | None:
        return self._setup if self.tracker else None

    @property
    def state(self) -> State:
        """In the last commands."""
        return STATES[self._equipped().record.control.output.state]

    @property
    def has_program(self) -> bool:
        return self._autopilot is not None and self._autopilot.has_program

    @property
    def configuration(self) -> list[Configuration]:
        """What a new cycle must be given, in this order, to carry on from this one."""
        kinds = (Configure, Equip, Program) if self.has_program else (Configure, Equip)
        return [self._configuration[kind] for kind in kinds if kind in self._configuration]

    def configure(self, setup: Configure) -> None:
        with self._adopting(setup):
            tracker = tracker_for(setup)
            self._snapshot = snapshot_of(tracker.record).tobytes()
        self._begin_frame, self._end_frame = compiled(begin_frame, end_frame)
        tracker.on_search = lambda: self._enter(SEARCH)
        self.tracker, self._setup, self._held, self._carrier = tracker, setup, None, None
        self._frame_bytes = 0 if setup.windows else setup.camera.width * setup.camera.height
        self._guard_record.times.begun = False

    def equip(self, equipment: Equip) -> None:
        with self._adopting(equipment):
            autopilot = Autopilot(equipment)
        self._to_tracker, self._to_control = compiled(pass_to_tracker, pass_to_control)
        if self._autopilot:
            self._earlier_faults += counts_in(self._autopilot.record.faults)
        self._autopilot, self._carrier = autopilot, None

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
        autopilot.step(readings)
        self._carrier = autopilot.pilot
        self._enter(REPLY)
        return autopilot.commands(readings.cycle)

    def control_plain(self, sensors: SensorData) -> Pilot | None:
        if self._autopilot is None or self._autopilot.take(sensors) != TAKEN:
            return None
        self._carrier = self._autopilot.pilot
        return self._carrier

    def track(self, frame: Frame, pixels: Bytes) -> Pose | Read:
        """`pixels` are those that came with the message."""
        if (tracker := self.tracker) is None:
            raise InputError("a frame came before any Configure message")
        self._enter(TRACK)
        samples = _samples(frame, pixels, self._frame_bytes * frame.bits // 8)
        if frame.hints:
            check_hints(frame.hints, tracker.names, tracker.shape)
        deep, sun = frame.bits == 16, frame.sun or NO_SUN
        pack_header(self._header_memory, 0, 0, frame.t_s, frame.t_s, deep, *sun, False)
        self._begin_or_refuse()
        if frame.hints:
            tracker.hint(frame.hints)
        if frame.pose:
            tracker.place(frame.pose)
        if isinstance(tracker, ReadoutTracker):
            return self._advance_readout(frame, tracker.read(), None)
        tracker.take(samples)
        return self._pose(frame)

    def track_plain(self, header: FrameHeader, pixels: Any, deep: bool) -> TrackerState | None:
        tracker = self.tracker
        if not 0 < len(pixels) == self._frame_bytes << deep or self._begin(header) != TAKEN:
            return None
        assert tracker
        tracker.take(pixels)
        return self._end()

    def track_captured(
        self, frame: int, camera_s: float, t_s: float, pixels: NDArray[Any] | None
    ) -> TrackerState:
        """A frame from the module's own camera, with no pixels if it never came.

        The tracker keeps to the camera's clock, which is steady. `t_s` is by the readings' clock.
        """
        assert self.tracker
        self._enter(TRACK)
        deep = pixels is not None and pixels.itemsize == 2
        pack_header(self._header_memory, 0, frame, camera_s, t_s, deep, *NO_SUN, False)
        self._begin_or_refuse()
        self.tracker.take(b"" if pixels is None else np.ascontiguousarray(pixels))
        return self._end()

    def continue_readout(self, readout: Readout, pixels: Bytes) -> Pose | Read:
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

    def _begin(self, header: FrameHeader) -> int:
        state = self.tracker.state  # type: ignore[union-attr]
        outcome = self._begin_frame(self._guard, state, self._snapshot, header)
        if self._carrier and outcome == TAKEN:
            self._to_tracker(self._carrier, state)
        return outcome

    def _begin_or_refuse(self) -> None:
        if (outcome := self._begin(self._header)) == TOO_EARLY:
            raise too_early(self._guard_record.times)
        require(outcome == TAKEN, "a frame's time must be a finite number")

    def _end(self) -> TrackerState:
        state = self.tracker.state  # type: ignore[union-attr]
        if self._carrier:
            self._to_control(self._carrier, state)
        self._end_frame(self._guard, state, self._snapshot)
        return state

    def _advance_readout(
        self, frame: Frame, reading: Any, samples: NDArray[Any] | None
    ) -> Pose | Read:
        try:
            windows, binning = reading.send(samples)
        except StopIteration:
            self._held = None
            return self._pose(frame)
        self._enter(REPLY)
        area = sum(width * height for _, _, width, height in windows) // binning**2
        self._held = _HeldFrame(frame, reading, area * frame.bits // 8)
        return Read(frame.frame, tuple(map(tuple, windows)), binning)

    def _pose(self, frame: Frame) -> Pose:
        assert self.tracker
        self._end()
        self._enter(REPLY)
        return as_message(self.tracker.estimate(), frame.frame)

    def _equipped(self) -> Autopilot:
        if self._autopilot is None:
            raise InputError("it came before any Equip message")
        return self._autopilot


def tracker_for(setup: Configure) -> Estimator:
    if setup.method.name == "paper":
        return PaperTracker(setup)
    return ReadoutTracker(setup) if setup.windows else Estimator(setup)


def _samples(frame: Frame, pixels: Bytes, size: int) -> NDArray[Any]:
    if pixels.size != size:
        raise InputError(f"frame {frame.frame} has {pixels.size} bytes, not {size}")
    return pixels if frame.bits == 8 else pixels.view("<u2")
