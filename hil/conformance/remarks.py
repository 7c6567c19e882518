"""What the bench can tell of answers that are well formed: a false report, or a likely mistake."""

import statistics
from collections.abc import Iterator, Sequence

import numpy as np

from groundsim.scenes.world import World
from hil.loop.result import StepResult
from hil.verdict.flight_log import FlightLog
from hil.verdict.history import WRONG_ANGLE_DEG, WRONG_SHARE, History
from onboard.interface.control import Equip
from onboard.interface.messages import Refusal, first

NOTICEABLE_S = 0.05  # a round trip that a busy machine would not explain
ON_COURSE_DEG, ASTRAY_DEG = 0.05, 0.2


def false_reports(results: Sequence[StepResult], equipment: Equip | None) -> Iterator[str]:
    for result in results:
        if refusal := first(Refusal, result.answers):
            yield f"it refused a well-formed message: {refusal.reason}"
        if equipment and (commands := result.commands) and commands.saturated is False:
            most, limit = np.abs(commands.torques_n_m).max(), equipment.craft.wheels.max_torque_n_m
            if most > limit:
                yield f"Commands: saturated is false, yet it asks {most:g} of {limit:g} N m wheels"
    if timed := [each for each in results if each.timings]:
        measured_s = statistics.median(each.processing_s for each in timed)
        said_s = 1e-9 * statistics.median(each.timings[0].processing_ns for each in timed)
        if abs(measured_s - said_s) > max(NOTICEABLE_S, 0.9 * max(measured_s, said_s)):
            yield f"Timing: it says {said_s:.2g} s, and its answers took {measured_s:.2g} s"


def wrong_poses(results: Sequence[StepResult]) -> Iterator[str]:
    history = History()
    for result in results:
        history.add(result)
    if not history["tracking"].any():
        yield f"it found the target in none of {len(history)} frames"
    elif (wrong := history.is_wrong() & history["tracking"] & ~history["ambiguous"]).any():
        shift_m, angle_deg = (each[wrong][0] for each in history.error_sizes())
        yield (
            f"a pose is {shift_m:.3g} m and {angle_deg:.3g}° from the truth, and a run allows "
            f"{WRONG_SHARE:.0%} of range and {WRONG_ANGLE_DEG:g}°; check its axes, and that its "
            "quaternion is scalar first and camera from target"
        )


def wrong_torque_sign(spun: Sequence[StepResult], equipment: Equip) -> Iterator[str]:
    """The gyros of these two cycles read opposite turns, so an attitude error cancels out."""
    power = 0.0
    for result in spun:
        if not (result.commands and result.step.readings):
            return
        on_body = -equipment.craft.wheels.matrix @ result.commands.torques_n_m
        power += float(on_body @ result.step.readings.gyro_rad_s)
    if power > 0:
        yield "its torques speed up a tumble; the body gets the opposite of each one"


def wrong_attitude(results: Sequence[StepResult], world: World) -> Iterator[str]:
    log = FlightLog(world)
    for result in results:
        log.add(result)
    if log.pointing_deg[0] < ON_COURSE_DEG and log.pointing_deg[-1] > ASTRAY_DEG:
        yield (
            f"it turned the craft {log.pointing_deg[-1]:.2g}° from its program's attitude in "
            f"{len(log)} cycles; check that it reads a quaternion as scalar first and inertial "
            "from body"
        )
