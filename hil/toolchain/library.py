"""`libpeewit.a` and `peewit.h`: the kernels, with one camera, target, craft and program."""

import re
from dataclasses import dataclass
from typing import Any, cast, get_type_hints

import jinja2
import numpy as np

from hil.toolchain import elf, zig
from hil.toolchain.cpus import Cpu
from hil.toolchain.objects import PARTS, kernel_objects
from hil.toolchain.orders import Orders
from hil.toolchain.structs import declarations
from onboard.attitude import validation
from onboard.attitude.pilot import ControlFaults, Pilot, new_pilot
from onboard.attitude.timeline import Timeline, new_timeline
from onboard.interface.edges import LISTED
from onboard.interface.errors import require
from onboard.interface.software import flight_software_id
from onboard.kernels.record import Record, memory_of
from onboard.kernels.signature import Entry, is_array, is_record, parameters_of, symbol_of
from onboard.kernels.snapshot import snapshot_of
from onboard.vision.edges.shape import new_shape
from onboard.vision.estimators import guard
from onboard.vision.estimators.guard import FrameFaults, FrameGuard
from onboard.vision.estimators.state import TrackerState, new_tracker_state, scratch_size

HEADER, ARCHIVE = "peewit.h", "libpeewit.a"

_CONSTANTS = {name: getattr(guard, name) for name in ("TAKEN", "TOO_EARLY")} | {
    name: getattr(validation, name)
    for name in ("VALID", "UNLOCATED", "OVER", "TOO_LONG", "UNDER_WAY")
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(zig.TEMPLATES),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


@dataclass(frozen=True)
class Library:
    cpu: Cpu
    orders: Orders
    header: str
    objects: dict[str, bytes]
    state_bytes: int
    pyramid_bytes: int
    stack_bytes: int
    model_bytes: int

    def archive(self) -> bytes:
        return zig.run(self.objects, ARCHIVE, "ar", "rcsD", ARCHIVE, *self.objects)


def build_library(cpu: Cpu, orders: Orders) -> Library:
    setup, equipment, _ = orders
    if setup:
        require(setup.method.name == "default", "the library has only Peewit's own method")
        require(not setup.windows, "the library takes whole frames, and not windows of them")
    records = _records_of(orders)
    blocks = {name: (kind.__name__, len(memory_of(each))) for name, (kind, each) in records.items()}
    fresh = {name: each for name, (_, each) in records.items()}
    fresh |= {"control": cast(Pilot, fresh["pilot"]).control} if equipment else {}
    parts = ["snapshot.o", *["tracker.o"] * bool(setup), *["autopilot.o"] * bool(equipment)]
    edges = setup.target.edges if setup else None
    parts += ["edges.o"] * bool(edges)
    shape = np.frombuffer(memory_of(new_shape(edges)) if edges else b"", "u8")
    sizes = {
        "state_bytes": sum(size for _, size in blocks.values()) + 8,
        "pyramid_bytes": 2 * scratch_size(setup) if setup else 0,
    }
    source = rendered(
        "peewit.c",
        orders,
        blocks=blocks,
        snapshots={name: snapshot_of(each).view("u8").tolist() for name, each in fresh.items()},
        shape=shape.tolist(),
        declarations=declarations(TrackerState, FrameGuard, Pilot, Timeline),
        constants=_CONSTANTS,
        prototypes=[_prototype(entry) for part in parts for entry in PARTS[part]],
        faults={"guard": get_type_hints(FrameFaults), "pilot": get_type_hints(ControlFaults)},
    )
    files = {"peewit.c": source.encode(), HEADER: _header(cpu, orders, 0, sizes).encode()}
    objects = kernel_objects(cpu, parts) | {"peewit.o": zig.compile_object(cpu, "peewit.c", files)}
    stack = elf.stack_bytes(objects.values(), cpu.call_bytes) + cpu.red_zone_bytes
    header = _header(cpu, orders, stack, sizes)
    return Library(
        cpu, orders, header, objects, stack_bytes=stack, model_bytes=shape.nbytes, **sizes
    )


def rendered(template: str, orders: Orders, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**orders._asdict(), **values)


def _header(cpu: Cpu, orders: Orders, stack_bytes: int, sizes: dict[str, int]) -> str:
    names = orders.setup.target.names if orders.setup else ()
    return rendered(
        HEADER,
        orders,
        cpu=cpu,
        software=flight_software_id(),
        wheels=len(orders.equipment.craft.wheels.axes) if orders.equipment else 0,
        names=[re.sub(r"[^\w +.,:()#-]", "_", each) for each in names],  # to be safe in a comment
        stack_bytes=stack_bytes,
        listed=LISTED,
        **sizes,
    )


def _records_of(orders: Orders) -> dict[str, tuple[type[Record], Record]]:
    records: dict[str, tuple[type[Record], Record]] = {}
    if orders.setup:
        records["tracker"] = TrackerState, new_tracker_state(orders.setup)
        records["guard"] = FrameGuard, FrameGuard.new()
    if orders.equipment:
        records["pilot"] = Pilot, new_pilot(orders.equipment)
        records["timeline"] = Timeline, new_timeline(orders.program)
    return records


def _prototype(entry: Entry) -> str:
    def in_c(hint: Any) -> str:
        if is_array(hint):
            return "const void *, int64_t"
        return "void *" if is_record(hint) else "double" if hint is float else "int64_t"

    return f"int64_t {symbol_of(entry)}({', '.join(map(in_c, parameters_of(entry).values()))})"
