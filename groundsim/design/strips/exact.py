"""The exact method: a whole attitude program, on WGS 84 and the true orbit."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from groundsim.carrier.footprint import Footprint, sweep
from groundsim.design.strips.layout import NADIR_S, Craft, Layout, TooSoon, lay_out
from groundsim.design.strips.pointing import Motion, nadir, paper_angles_deg
from groundsim.design.strips.questions import or_nearest
from groundsim.design.strips.request import Obstacle, Strip, StripsRequest
from groundsim.design.strips.slew import knot_times
from groundsim.design.strips.slew_table import SlewTable
from groundsim.design.strips.track import GroundTrack
from groundsim.numerics.arrays import Array
from groundsim.orbits.elements import Elements
from onboard.interface.errors import require
from onboard.interface.program import Agility, CameraEvent, Program, Step

# Slews are shaped to this share of each limit. Turning about a moving axis adds a little, and
# where that takes one past the second figure, they are shaped again more gently.
_SHARE, _MOST = 0.975, 0.98


@dataclass(frozen=True, eq=False)
class StripsPlan:
    """A program and what it does. Times are seconds from the orbit's start."""

    program: Program
    strips: tuple[Strip, ...]
    slews_s: tuple[float, ...]  # before each strip, and after the last
    footprints: tuple[Footprint, ...]
    motion: Motion  # from end to end, the nadir steps included
    angles_deg: Array  # the paper's pitch, roll and yaw, at each time of `motion`
    peak: Agility  # the most that it asks of the craft


def design(request: StripsRequest, orbit: Elements, agility: Agility, inertia: Array) -> StripsPlan:
    """The program for the first pass that fits, or an `InputError` with the nearest that does."""
    return or_nearest(Exact(orbit, inertia), request, agility)


class Exact:
    """The method for one orbit and one craft, to be asked many times."""

    def __init__(self, orbit: Elements, inertia: Array, table: SlewTable | None = None) -> None:
        require(
            np.isfinite(inertia).all() and np.linalg.eigvalsh(inertia).min() > 0,
            "the moments of inertia must be positive",
        )
        self._track, self._inertia, self._table = GroundTrack(orbit), inertia, table

    def __call__(self, request: StripsRequest, agility: Agility) -> StripsPlan:
        turning = np.radians([agility.max_rate_deg_s, agility.max_accel_deg_s2])
        limits = np.append(turning, agility.max_momentum_n_m_s)
        craft = Craft(_SHARE * limits, self._inertia, self._table)
        for _ in range(8):
            layout = self._first_fit(request, craft)
            motions = _motions(layout, craft)
            peaks = np.max([motion.peaks(self._inertia) for motion in motions], axis=0)
            if (peaks <= _MOST * limits).all():
                return _plan(layout, motions, peaks)
            craft = replace(craft, limits=craft.limits * np.minimum(1, _SHARE * limits / peaks))
        raise Obstacle("no slew keeps within the limits of rate, acceleration and momentum")

    def _first_fit(self, request: StripsRequest, craft: Craft) -> Layout:
        passes = self._track.passes(request)
        while True:
            try:
                return lay_out(self._track, request, craft, next(passes))
            except TooSoon:
                continue


def _motions(layout: Layout, craft: Craft) -> list[Motion]:
    """One for each step: nadir, slews and scans by turns, and nadir."""
    spans_s, trajectory = layout.spans_s, layout.track.trajectory
    motions = [nadir(trajectory, knot_times(spans_s[0, 0] + np.array([-NADIR_S, 0.0])))]
    for k, slew in enumerate(layout.slews(craft)):
        start_s, end_s = spans_s[k]
        motions.append(slew.motion(start_s, end_s, slew.quickest(craft.limits, craft.inertia)[1]))
        if k < layout.request.count:
            motions.append(layout.scan(k).motion(knot_times(np.array([end_s, spans_s[k + 1, 0]]))))
    return [*motions, nadir(trajectory, knot_times(spans_s[-1, 1] + np.array([0.0, NADIR_S])))]


def _plan(layout: Layout, motions: list[Motion], peaks: Array) -> StripsPlan:
    track, motions = layout.track, _of_one_sign(motions)
    strips, footprints, events = [], [], []
    for k, on_s in enumerate(layout.on_s.tolist()):
        off_s, scan = on_s + layout.scan_s, layout.scan(k)
        middle_s = np.array([(on_s + off_s) / 2])
        (angles,) = paper_angles_deg(track.trajectory, middle_s, scan.attitude(middle_s))
        strips.append(Strip(on_s, off_s, *angles.tolist()))
        events += [CameraEvent(on_s, "on"), CameraEvent(off_s, "off")]
        t_s = knot_times(np.array([on_s, off_s]))
        positions, fov_deg = track.trajectory.state(t_s)[0], layout.request.fov_deg
        footprints.append(sweep(track.start, t_s, positions, scan.attitude(t_s), fov_deg))
    whole = _joined(motions)
    return StripsPlan(
        Program(_steps(motions), tuple(events), "strips"),
        tuple(strips),
        tuple(layout.slews_s.tolist()),
        tuple(footprints),
        whole,
        paper_angles_deg(track.trajectory, whole.t_s, whole.attitude),
        Agility(math.degrees(peaks[0]), math.degrees(peaks[1]), float(peaks[2])),
    )


def _steps(motions: list[Motion]) -> tuple[Step, ...]:
    steps = []
    for k, motion in enumerate(motions):
        start_s, end_s = motion.t_s[[0, -1]].tolist()
        if k in (0, len(motions) - 1):
            steps.append(Step("nadir", start_s, end_s))
        else:
            steps.append(Step("slew" if k % 2 else "scan", start_s, end_s, motion.knots()))
    return tuple(steps)


def _of_one_sign(motions: list[Motion]) -> list[Motion]:
    """Keep each quaternion near the last, for readers that interpolate its components."""
    last, aligned = motions[0].attitude[0].as_quat(), []
    for motion in motions:
        quaternions = np.vstack([last, motion.attitude.as_quat()])
        signs = np.sign((quaternions[1:] * quaternions[:-1]).sum(axis=1)).cumprod()
        quaternions = quaternions[1:] * signs[:, None]
        aligned.append(motion._replace(attitude=Rotation.from_quat(quaternions)))
        last = quaternions[-1]
    return aligned


def _joined(motions: list[Motion]) -> Motion:
    t_s, attitudes, rates, accelerations = zip(*motions, strict=True)
    times_s, once = np.unique(np.concatenate(t_s), return_index=True)
    rate, acceleration = np.concatenate(rates)[once], np.concatenate(accelerations)[once]
    return Motion(times_s, Rotation.concatenate(attitudes)[once], rate, acceleration)
