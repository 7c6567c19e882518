"""A program as the kernels hold it."""

from collections.abc import MutableSequence
from itertools import pairwise
from typing import Annotated, get_args, get_type_hints

import numpy as np

from onboard.interface.errors import require
from onboard.interface.program import MAX_KNOTS, MAX_STEPS, Program, Step
from onboard.kernels.record import Floats, Record
from onboard.kernels.rotation import from_paper_angles

KINDS = get_args(get_type_hints(Step)["kind"])
HOLD, NADIR, SLEW, SCAN, STARE, FOLLOW = range(len(KINDS))
MAX_EVENTS = 1024
LONGEST_OPEN_SLEW_S = 1000.0
SAME_TIME_S = 1e-6


class TimelineKnot(Record):
    t_s: float
    attitude: Annotated[Floats, 4]
    rate: Annotated[Floats, 3]


class TimelineStep(Record):
    """A step. A hold has one row and an open slew two, which are filled in as it begins."""

    kind: int
    start_s: float
    end_s: float
    is_open: bool  # a slew with no table
    has_table: bool
    first_row: int
    last_row: int
    offset: Annotated[Floats, 4]  # from nadir
    point: Annotated[Floats, 3]


class Timeline(Record):
    count: int
    steps: Annotated[MutableSequence[TimelineStep], "steps"]
    rows: Annotated[MutableSequence[TimelineKnot], "rows"]
    event_count: int
    events: Annotated[Floats, "events"]  # times, at which the camera goes on and off by turns


def new_timeline(program: Program | None) -> Timeline:
    """Refuses a program whose parts are missing or out of order."""
    if program is None:
        return Timeline.new(steps=1, rows=0, events=0)
    _check_order(program)
    row_count = sum(max(len(step.knots), 2) for step in program.step)
    timeline = Timeline.new(steps=len(program.step), rows=row_count, events=len(program.event))
    timeline.count, timeline.event_count, row = len(program.step), len(program.event), 0
    timeline.events[:] = [event.t_s for event in program.event]
    rows = np.asarray(timeline.rows)
    for loaded, step in zip(timeline.steps, program.step, strict=False):
        loaded.kind, loaded.start_s, loaded.end_s = KINDS.index(step.kind), step.start_s, step.end_s
        loaded.has_table = bool(step.knots)
        loaded.is_open = step.kind == "slew" and not step.knots
        loaded.offset[:] = from_paper_angles(step.pitch_deg, step.roll_deg, step.yaw_deg)
        loaded.point[:] = step.point_m or 0.0
        loaded.first_row, row = row, row + max(len(step.knots), 2)
        loaded.last_row = row - 1
        table = [(knot.t_s, _unit(knot.quaternion), knot.rate_rad_s) for knot in step.knots]
        rows[loaded.first_row : loaded.first_row + len(table)] = table
    return timeline


def _unit(quaternion: tuple[float, ...]) -> Floats:
    return np.divide(quaternion, np.linalg.norm(quaternion))


def _check_order(program: Program) -> None:
    steps, events = program.step, program.event
    require(0 < len(steps) <= MAX_STEPS, f"a program has from 1 to {MAX_STEPS} steps")
    require(len(events) <= MAX_EVENTS, f"a program has at most {MAX_EVENTS} camera events")
    knots = sum(len(step.knots) for step in steps)
    require(knots <= MAX_KNOTS, f"a program has at most {MAX_KNOTS} knots")
    for number, (step, following) in enumerate(zip(steps, [*steps[1:], None], strict=True), 1):
        _check_step(f"step {number} ({step.kind})", step, following)
    require(len(events) % 2 == 0, "the camera must be switched off again")
    for number, event in enumerate(events):
        earliest = events[number - 1].t_s if number else steps[0].start_s
        require(
            earliest <= event.t_s <= steps[-1].end_s and event.action == ("on", "off")[number % 2],
            f"camera event {number + 1} is out of order: they go on and off by turns, in the steps",
        )


def _check_step(name: str, step: Step, following: Step | None) -> None:
    require(step.end_s > step.start_s + SAME_TIME_S, f"{name} must end after it starts")
    require(
        following is None or abs(following.start_s - step.end_s) <= SAME_TIME_S,
        f"{name} ends at {step.end_s:g} s, which is not when the next one starts",
    )
    require((step.point_m is not None) == (step.kind == "stare"), f"{name}: point_m is for a stare")
    turned = step.pitch_deg or step.roll_deg or step.yaw_deg
    require(step.kind == "nadir" or not turned, f"{name}: pitch, roll and yaw are for nadir")
    if step.knots or step.kind == "scan":
        require(step.kind in ("slew", "scan"), f"{name}: knots are for a slew or a scan")
        times = [knot.t_s for knot in step.knots]
        require(
            len(times) > 1
            and max(abs(times[0] - step.start_s), abs(times[-1] - step.end_s)) <= SAME_TIME_S
            and all(later > earlier for earlier, later in pairwise(times)),
            f"{name} needs knots in order, from its start to its end",
        )
        lengths = np.linalg.norm([knot.quaternion for knot in step.knots], axis=1)
        require(np.abs(lengths - 1).max() < 1e-3, f"{name} has a quaternion not of length 1")
    elif step.kind == "slew":
        require(
            following and (following.knots or following.kind in ("nadir", "stare")),
            f"{name} has no knots, so needs a nadir, a stare or a table after it to turn to",
        )
        duration_s = step.end_s - step.start_s
        require(duration_s <= LONGEST_OPEN_SLEW_S, f"{name} lasts over {LONGEST_OPEN_SLEW_S:g} s")
