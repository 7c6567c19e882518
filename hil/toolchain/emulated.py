"""The flight cycle, carried out by a library in an emulator through the calls in its header."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from hil.toolchain.emulator import Emulator
from hil.toolchain.library import Library
from onboard.interface.control import STATES, Commands, Equip, Readings
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Configure, Frame, Pose, check_hints
from onboard.interface.program import Program
from onboard.interface.telemetry import CONTROL, SEARCH, STAGES, TRACK
from onboard.kernels.record import Bytes
from onboard.link.codec import crc_of
from onboard.runtime.cycle import Configuration, Cycle
from onboard.vision.tracking.estimate import STATUSES

_REFUSALS = (
    None,
    "a number is not finite, or is out of range",
    "times must increase",
    "a program cannot be checked until attitude and orbit are known",
    "it is too late or too soon for the program",
    "the program would pass one of the craft's limits",
    "the program has already been started",
)
_OPTIONAL = "expose_at_s", "line_rate_hz", "yaw_rad", "smear_px", "longest_exposure_s"


class EmulatedCycle(Cycle):
    """It takes only the configuration that is built into its library."""

    def __init__(self, library: Library, enter: Callable[[int], None] = lambda stage: None) -> None:
        super().__init__(enter)
        self.emulator, self._orders = Emulator(library), library.orders
        self.emulator.call("init")

    @property
    def faults(self) -> Counter[str]:
        self.emulator.call("count_faults")
        counts = self.emulator.variable("faults")
        return Counter(dict(zip(counts.dtype.names, counts.item(), strict=True)))

    @property
    def has_program(self) -> bool:
        if self._orders.program:
            self.emulator.call("has_program")
        return bool(self._orders.program and self.emulator.result)

    def configure(self, setup: Configure) -> None:
        self._adopt(setup, self._orders.setup, "init")

    def equip(self, equipment: Equip) -> None:
        self._adopt(equipment, self._orders.equipment, "init")

    def load(self, program: Program) -> None:
        self._adopt(program, self._orders.program, "start_program")

    def resume(self, program: Program) -> None:
        self._adopt(program, self._orders.program, "resume_program")

    def abort(self) -> None:
        if self._orders.program:
            self._call("abort_program")

    def control(self, readings: Readings) -> Commands:
        equipment = self._orders.equipment
        if not equipment or len(readings.wheels_n_m_s) != len(equipment.craft.wheels.axes):
            raise InputError("the readings are not those of the library's craft")
        given = self.emulator.variable("readings")
        for name in ("t_s", "gyro_rad_s", "wheels_n_m_s", "stage", "sun"):
            given[name] = getattr(readings, name) or 0.0
        for sensor, fix in (("star", readings.star), ("fix", readings.fix)):
            given[f"has_{sensor}"] = fix is not None
            for name, value in vars(fix).items() if fix else ():
                given[f"{sensor}_{name}"] = value
        self._note({CONTROL: sum(self._call("control"))})
        fields = _fields_of(self.emulator.variable("commands"))
        absent = [name for name in _OPTIONAL if not math.isfinite(fields[name])]
        absent += [name for name in ("step", "failed_wheel") if fields[name] < 0]
        absent += ["quaternion"] * (not fields.pop("located"))
        absent += ["stage_rates"] * (not equipment.imager)
        fields |= dict.fromkeys(absent) | {"state": STATES[fields["state"]]}
        return Commands(readings.cycle, **fields)

    def track(self, frame: Frame, pixels: Bytes) -> Pose:
        if not (setup := self._orders.setup):
            raise InputError("the library has no camera")
        shape, names = (setup.camera.height, setup.camera.width), setup.target.names
        size = math.prod(shape) * frame.bits // 8
        require(pixels.size == size, f"frame {frame.frame} has {pixels.size} bytes, not {size}")
        if frame.hints:
            check_hints(frame.hints, names, shape)
        given, self.emulator.bytes_of("pixels")[:size] = self.emulator.variable("frame"), pixels
        given["t_s"], given["bits"], given["sun"] = frame.t_s, frame.bits, frame.sun or 0.0
        given["hint_count"] = len(frame.hints)
        for k, hint in enumerate(frame.hints):
            given["hint_landmarks"][k] = names.index(hint.name)
            given["hint_pixels"][k] = hint.u_px, hint.v_px
        given["has_pose"] = frame.pose is not None
        if frame.pose:
            given["position_m"], given["quaternion"] = frame.pose.position_m, frame.pose.quaternion
        self._note(dict(zip((TRACK, SEARCH), self._call("track"), strict=True)))
        return _pose_of(self.emulator.variable("pose"), frame.frame)

    def control_plain(self, *_: object) -> None:
        """The kernels that read and write messages are no part of the library."""

    def track_plain(self, *_: object) -> None:
        pass

    def _adopt(self, message: Configuration, built_in: Configuration | None, call: str) -> None:
        same = built_in is not None and crc_of(message) == crc_of(built_in)
        require(same, f"this {type(message).__name__} is not the one built into the library")
        with self._adopting(message):
            self._call(call)

    def _call(self, function: str) -> tuple[int, int]:
        self.emulator.bytes_of("result")[:] = 0
        counts = self.emulator.call(function)
        if reason := _REFUSALS[self.emulator.result]:
            raise InputError(reason)
        return counts

    def _note(self, by_stage: dict[int, int]) -> None:
        self.instructions = tuple(by_stage.get(stage, 0) for stage in range(len(STAGES)))


def _fields_of(struct: Any) -> dict[str, Any]:
    values = (struct[name].tolist() for name in struct.dtype.names)
    values = (tuple(each) if isinstance(each, list) else each for each in values)
    return dict(zip(struct.dtype.names, values, strict=True))


def _pose_of(struct: Any, frame: int) -> Pose:
    fields, covariance = _fields_of(struct), struct["covariance"]
    status, count = STATUSES[fields["status"]], fields.pop("count")
    if status == "searching":
        return Pose(frame, fields["t_s"], status)
    edge_count = fields.pop("edge_count", 0)
    sigmas = tuple(np.sqrt(covariance.diagonal()).tolist())
    fields |= {
        "status": status,
        "covariance": tuple(covariance[np.triu_indices(6)].tolist()),
        "velocity_sigma_m_s": sigmas[6:9],
        "rate_sigma_rad_s": sigmas[9:],
        "landmarks": fields["landmarks"][:count],
        "pixels": tuple(map(tuple, fields["pixels"][:count])),
        "rms_px": fields["rms_px"] if count or edge_count else None,
        "edge_view": fields["edge_view"] if edge_count else None,
        "edges": bytes(fields["edges"]) if edge_count else None,
    }
    return Pose(frame, **fields)
