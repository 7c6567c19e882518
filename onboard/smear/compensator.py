"""Rate commands that hold the image still on the detector.

A framing camera's stage flies back, runs up to the image's speed, and is exposed at the end of
the run. A line scanner turns its columns along the motion and clocks its lines to match.
Stage quantities are three-vectors: x, y, and the turn about z.
"""

import math
from typing import Annotated

from onboard.interface.craft import Craft, Imager
from onboard.interface.errors import require
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.vector import Vec, clamp, put, vec
from onboard.smear.field import Field, best_motion, sample, worst_miss
from onboard.smear.velocity import View

SETTLING = 8.0  # time constants, which leave 0.03% of a change of rate
# Time constants of a line scanner's yaw. Turning smears the line's ends, so it is slow to chase
# the gyros' noise while the camera is on.
YAW_IDLE_S, YAW_IMAGING_S = 0.4, 4.0
USABLE = 0.98  # of the travel


class Compensation(Record):
    """One cycle's commands. What does not apply is NaN."""

    rates: Annotated[Floats, 3]
    expose_at_s: float
    line_rate_hz: float
    yaw: float
    smear_px: float
    longest_exposure_s: float


class Compensator(Record):
    fitted: bool  # there is an imager
    framing: bool
    focal: float
    pixel: float
    half_x: float
    half_y: float
    exposure_s: float
    smear_limit_px: float
    max_line_rate: float
    max_rates: Annotated[Floats, 3]
    travel: Annotated[Floats, 3]
    cycle_s: float
    delay_s: float
    lag_s: float
    lingering: float  # of a change of rate, what is still to come when the next readings are taken
    forgotten: float  # and when the next command acts
    period: int  # cycles from one exposure to the next
    run: int  # the last of those, spent at the image's speed
    phase: int
    moving: Annotated[Floats, 3]  # the stage's rates when the last command began to act
    field: Field
    out: Compensation


def load_compensator(compensator: Compensator, imager: Imager, craft: Craft) -> None:
    c, stage = compensator, imager.stage
    c.fitted, c.framing = True, imager.kind == "framing"
    c.focal, c.pixel, c.exposure_s = imager.focal_m, imager.pixel_um * 1e-6, imager.exposure_s
    c.half_x, c.half_y = imager.half_size_m
    c.smear_limit_px, c.max_line_rate = imager.smear_limit_px, imager.max_line_rate_hz
    c.max_rates[:] = *[stage.max_rate_mm_s / 1e3] * 2, math.radians(stage.max_turn_rate_deg_s)
    c.travel[:] = *[USABLE * stage.travel_mm / 1e3] * 2, USABLE * math.radians(stage.turn_deg)
    c.cycle_s, c.delay_s, c.lag_s = craft.cycle_s, craft.command_delay_s, stage.lag_s
    c.lingering = math.exp(-(c.cycle_s - c.delay_s) / c.lag_s)
    c.forgotten = math.exp(-c.cycle_s / c.lag_s)
    c.period = round(imager.interval_s / c.cycle_s)
    c.run = math.ceil((SETTLING * c.lag_s + c.exposure_s) / c.cycle_s - 1e-9)
    require(
        c.period > c.run or not c.framing,
        f"interval_s must be at least {(c.run + 1) * c.cycle_s:g}, for the stage to fly back",
    )


@inline
def lead_of(compensator: Compensator) -> float:
    """From this cycle's readings to the middle of what its command will expose."""
    c = compensator
    if not c.framing:
        return c.delay_s + 0.5 * c.cycle_s
    return c.delay_s + min(c.period - c.phase, c.run) * c.cycle_s - 0.5 * c.exposure_s


@kernel
def compensate(c: Compensator, view: View, t_s: float, camera_on: bool, stage: Vec) -> None:
    """`view` is for `lead_of` from now, and `stage` is where the stage was at `t_s`."""
    last, moving = vec(c.out.rates), vec(c.moving)
    # Where the stage would come to rest if this cycle's command were zero.
    bound_for = stage + last * c.delay_s + (last + (moving - last) * c.lingering) * c.lag_s
    put(c.moving, last + (moving - last) * c.forgotten)
    sample(c.field, view, c.half_x, c.half_y, 0.0 if c.framing else bound_for.z)
    best = best_motion(c.field, c.framing)
    c.out.expose_at_s = c.out.line_rate_hz = c.out.yaw = math.nan
    if c.framing:
        achieved = _drive_stage(c, best, bound_for, t_s, camera_on)
    else:
        achieved = _drive_line(c, best, bound_for, camera_on)
    speed_px = worst_miss(c.field, achieved) / c.pixel if c.field.count else math.nan
    c.out.smear_px, c.out.longest_exposure_s = speed_px * c.exposure_s, c.smear_limit_px / speed_px


@inline
def rest(c: Compensator) -> None:
    """The commands for when the image's motion is not known."""
    put(c.out.rates, Vec(0.0, 0.0, 0.0))
    c.out.expose_at_s = c.out.line_rate_hz = c.out.yaw = math.nan
    c.out.smear_px = c.out.longest_exposure_s = math.nan
    c.phase = 0


@inline
def _drive_stage(c: Compensator, best: Vec, bound_for: Vec, t_s: float, camera_on: bool) -> Vec:
    """Returns the rates that an exposure has, or will have."""
    run_s = c.run * c.cycle_s
    # Too fast for its travel, the stage runs as fast as fits.
    running = _within(_within(best, vec(c.max_rates)), vec(c.travel) * (2.0 / run_s))
    camera_on |= c.phase > c.period - c.run  # an exposure once ordered is seen through
    c.phase = c.phase if camera_on else 0
    before_run = c.period - c.run - c.phase
    if before_run > 0:
        start = running * (-0.5 * run_s) if camera_on else Vec(0.0, 0.0, 0.0)
        _command(c, (start - bound_for) * (1.0 / (before_run * c.cycle_s)), bound_for)
    else:
        _command(c, running, bound_for)
        running = vec(c.out.rates)
    if c.phase == c.period - c.run and camera_on:
        c.out.expose_at_s = t_s + c.delay_s + run_s - c.exposure_s
    c.phase = (c.phase + 1) % c.period if camera_on else 0
    return running


@inline
def _drive_line(c: Compensator, best: Vec, bound_for: Vec, camera_on: bool) -> Vec:
    """Returns the motion of the charge: along the columns, and turning with them."""
    wanted = math.atan(best.y / best.x) if best.x != 0.0 else 0.0
    c.out.yaw = clamp(wanted, -c.travel[2], c.travel[2])
    easing_s = max(YAW_IMAGING_S if camera_on else YAW_IDLE_S, c.cycle_s)
    _command(c, Vec(0.0, 0.0, (c.out.yaw - bound_for.z) / easing_s), bound_for)
    yaw = bound_for.z + 0.5 * c.cycle_s * c.out.rates[2]
    columns = Vec(math.cos(yaw), math.sin(yaw), 0.0)
    speed = best.x * columns.x + best.y * columns.y
    c.out.line_rate_hz = clamp(speed / c.pixel, -c.max_line_rate, c.max_line_rate)
    return columns * (c.out.line_rate_hz * c.pixel) + vec(c.out.rates)


@kernel
def _command(c: Compensator, rates: Vec, bound_for: Vec) -> None:
    """Rates cut so as not to pass the end of travel, and then to what the stage can do."""
    end = _within(bound_for + rates * c.cycle_s, vec(c.travel))
    put(c.out.rates, _within((end - bound_for) * (1.0 / c.cycle_s), vec(c.max_rates)))


@inline
def _within(v: Vec, most: Vec) -> Vec:
    return Vec(
        clamp(v.x, -most.x, most.x), clamp(v.y, -most.y, most.y), clamp(v.z, -most.z, most.z)
    )
