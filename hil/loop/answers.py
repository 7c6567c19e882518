"""Reading an answer of anyone's flight software, and listing all that is wrong with it.

A field that is nil counts as absent. One that only repeats the question is filled in from it.
"""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, get_type_hints

from hil.formats.results.poses import COVARIANCE_SIZE, pose_variances
from onboard.interface.control import Commands, Equip, Readings
from onboard.interface.edges import LISTED
from onboard.interface.errors import InputError
from onboard.interface.messages import (
    REJECTED,
    Configure,
    Frame,
    Hello,
    Message,
    Pose,
    Read,
    Ready,
    Refusal,
)
from onboard.interface.schema import build, shown, suggestion
from onboard.interface.telemetry import STAGES, Halt, Health, Poll, Timing
from onboard.link.codec import unpack

TELEMETRY = (Timing, Health, Halt)
ABSURD = 1e30  # no figure in an answer is this large, and the square of one that is less is finite
UNIT_TOLERANCE = 1e-3  # of a quaternion's length
MAX_WINDOW_FRAMES = 4  # the windows of one `Read` add up to at most this many frames
MIN_WINDOW_PIXELS = 1 << 18  # or to this many pixels, if the frame is small

_ANSWERS: dict[type, tuple[type, ...]] = {
    Hello: (Hello,),
    Frame: (Pose, Read),
    Readings: (Commands,),
    Poll: (Health, Ready),
}


@dataclass(frozen=True)
class Packet:
    """A message as it came. Its `kind` is None if its envelope has a `flaw`."""

    kind: type | None
    number: int
    fields: dict[Any, Any]
    size: int
    at_s: float  # by `perf_counter`
    flaw: str = ""

    @classmethod
    def of(cls, data: bytes, at_s: float) -> "Packet":
        try:
            kind, number, fields = unpack(data)
        except InputError as error:
            return cls(None, 0, {}, len(data), at_s, f"{error}; it begins {data[:12].hex(' ')}")
        if type(number) is not int or not isinstance(fields, dict | None):
            flaw = f"{kind.__name__} needs a whole sequence number, and then a map of fields"
            return cls(None, 0, {}, len(data), at_s, flaw)
        given = {key: value for key, value in (fields or {}).items() if value is not None}
        return cls(kind, number, given, len(data), at_s)

    @property
    def name(self) -> str:
        return self.kind.__name__ if self.kind else "something unreadable"


class Answer(NamedTuple):
    message: Message | None  # None if it has any problem
    problems: tuple[str, ...] = ()


class AnswerReader:
    """It is told of each set-up that the flight software accepts, since answers must fit them.

    It saves the time of looking closely at the answers of software that `is_trusted`.
    """

    def __init__(self, is_trusted: bool = False) -> None:
        self._is_trusted = is_trusted
        self.setup: Configure | None = None
        self.equipment: Equip | None = None

    def note(self, setup: Configure | Equip) -> None:
        if isinstance(setup, Configure):
            self.setup = setup
        else:
            self.equipment = setup

    def read(self, packet: Packet, question: Message | None) -> Answer:
        """Telemetry and a refusal may follow any question."""
        if packet.kind is None:
            return Answer(None, (packet.flaw,))
        if self._is_trusted:
            return Answer(build(packet.kind, packet.fields))
        expected = _ANSWERS.get(type(question), (Ready,))
        if packet.kind not in (*expected, *TELEMETRY, Refusal):
            asked, wanted = type(question).__name__, expected[0].__name__
            return Answer(None, (f"{asked} was answered by {packet.name}, and not by {wanted}",))
        echoes = _echoes(packet.kind, question)
        message, problems = _built(packet.kind, _implied(packet) | echoes | packet.fields)
        if message:
            problems += [*_misechoed(message, echoes), *self._absurdities(message)]
        if isinstance(message, Pose) and _is_half_a_pose(message, packet):
            problems.append("it needs position_m and quaternion, or neither and to be searching")
        if problems or not message:
            return Answer(None, tuple(f"{packet.name}: {each}" for each in problems))
        exact = all(getattr(message, key) == value for key, value in echoes.items())
        return Answer(message if exact else dataclasses.replace(message, **echoes))

    def _absurdities(self, message: Message) -> Iterator[str]:
        for key, value in vars(message).items():
            if _largest(value) >= ABSURD:
                yield f"{key} is absurdly large"
        quaternion = getattr(message, "quaternion", None)
        if quaternion and abs((length := math.hypot(*quaternion)) - 1) > UNIT_TOLERANCE:
            yield f"quaternion has length {length:.4g}, and not 1"
        match message:
            case Commands():
                wheels = len(self.equipment.craft.wheels.axes) if self.equipment else 0
                if len(message.torques_n_m) != wheels:
                    yield f"torques_n_m has {len(message.torques_n_m)} values for {wheels} wheels"
            case Pose():
                yield from _pose_problems(message, self.setup)
            case Read():
                yield from _window_problems(message, self.setup)
            case Timing():
                if len(message.stages_ns) not in (0, len(STAGES)):
                    yield f"stages_ns has {len(message.stages_ns)} values, and not {len(STAGES)}"
                if min(message.processing_ns, message.cpu_ns, *message.stages_ns) < 0:
                    yield "a time is negative"
            case Health():
                if min(message.cpu_s, message.peak_memory_bytes) < 0:
                    yield "cpu_s and peak_memory_bytes cannot be negative"


def _echoes(kind: type, question: Message | None) -> dict[str, Any]:
    if isinstance(question, Readings) and kind is Commands:
        return {"cycle": question.cycle, "t_s": question.t_s}
    if isinstance(question, Frame) and kind in (Pose, Read):
        return {"frame": question.frame} | ({"t_s": question.t_s} if kind is Pose else {})
    return {}


def _implied(packet: Packet) -> dict[str, Any]:
    if packet.kind is Pose:
        found = "position_m" in packet.fields or "quaternion" in packet.fields
        return {"status": "tracking" if found else "searching"}
    if packet.kind is Refusal:
        return {"reason": "it gave no reason"}
    return {"polled": True} if packet.kind is Health else {}


def _misechoed(message: Message, echoes: dict[str, Any]) -> Iterator[str]:
    for key, asked in echoes.items():
        sent = getattr(message, key)
        rounded = key == "t_s" and math.isclose(sent, asked, rel_tol=1e-6)  # to single precision
        if sent != asked and not rounded:
            yield f"{key} is {sent:.10g}, in answer to {key} {asked:.10g}"


def _built(kind: Any, fields: dict[Any, Any]) -> tuple[Any, list[str]]:
    """The message from those fields that fit, if they are enough, and what ails the others."""
    with suppress(InputError):
        return build(kind, fields), []
    hints, fitting, problems = _hints(kind), {}, []
    for key, value in fields.items():
        if key not in hints:
            advice = suggestion(key, hints) if hints else "it takes none"
            problems.append(f"unknown field {shown(key)}; {advice}")
            continue
        try:
            fitting[key] = build(hints[key], value)
        except InputError as error:
            problems.append(f"{key}: {error}")
    required = [f.name for f in dataclasses.fields(kind) if f.default is f.default_factory]
    problems += [f"the field {key!r} is missing" for key in required if key not in fields]
    return kind(**fitting) if fitting.keys() >= set(required) else None, problems


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def _largest(value: object) -> float:
    if isinstance(value, tuple):
        return max(map(_largest, value), default=0.0)
    return abs(value) if isinstance(value, float) else 0.0


def _is_half_a_pose(pose: Pose, packet: Packet) -> bool:
    given = [key in packet.fields for key in ("position_m", "quaternion")]
    return not all(given) and (any(given) or pose.status != "searching")


def _pose_problems(pose: Pose, setup: Configure | None) -> Iterator[str]:
    if len(pose.covariance) not in (0, COVARIANCE_SIZE):
        yield f"covariance has {len(pose.covariance)} values, and not {COVARIANCE_SIZE}"
    elif pose.covariance and min(pose_variances(pose)) < 0:
        yield "covariance has a negative variance"
    if min(pose.rms_px or 0, 0, *pose.velocity_sigma_m_s or (), *pose.rate_sigma_rad_s or ()) < 0:
        yield "a sigma or rms_px is negative"
    count = len(setup.target.landmark) if setup else 0
    if not all(0 <= index < count for index in pose.landmarks):
        yield f"landmarks are numbered from 0 to {count - 1}"
    if len(pose.pixels) not in (0, len(pose.landmarks)):
        yield f"pixels has {len(pose.pixels)} places for {len(pose.landmarks)} landmarks"
    if len(pose.edges or b"") > LISTED or max(pose.edges or b"\0") > REJECTED:
        yield f"edges has at most {LISTED} bytes, each of them 0, 1 or 2"
    if _largest(pose.pixels) > 1e5:
        yield "pixels has a place far outside the frame"


def _window_problems(read: Read, setup: Configure | None) -> Iterator[str]:
    if not (setup and setup.windows):
        yield "this frame came with its pixels, so it has no windows to read"
        return
    camera, binning = setup.camera, read.binning
    if binning < 1 or not read.windows:
        yield "it needs at least one window, and a binning of at least 1"
        return
    for x, y, width, height in read.windows:
        if not (0 <= x < x + width <= camera.width and 0 <= y < y + height <= camera.height):
            yield f"the window {[x, y, width, height]} is not within the frame"
            return
        if width % binning or height % binning:
            yield f"the window {[x, y, width, height]} is not a multiple of the binning"
            return
    most = max(MAX_WINDOW_FRAMES * camera.width * camera.height, MIN_WINDOW_PIXELS)
    if sum(width * height for *_, width, height in read.windows) > most:
        yield f"its windows add up to over {most:,} pixels"
