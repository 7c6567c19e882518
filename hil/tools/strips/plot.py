"""The figure of a strips design: the ground, and the program that images it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundsim.design.strips import Strip, StripsPlan
from groundsim.design.strips.paper import PaperPlan
from hil.report.footprints import draw_footprints
from hil.report.plots import BLUE, GREEN, GREY, ORANGE, RED, side_by_side
from onboard.interface.program import Agility

_ANGLES = (("pitch", BLUE), ("roll", ORANGE), ("yaw", GREEN))


def plan_figure(plan: StripsPlan | PaperPlan, agility: Agility) -> Figure:
    """The ground beside the angles, and for a whole program its rate and acceleration too."""
    figure = Figure((11, 6.5), layout="constrained")
    ground, timeline = side_by_side(figure)
    chart = ground.subplots()
    draw_footprints(chart, plan.footprints)
    chart.set_title("Footprints; a dot marks each first line", fontsize="medium")
    count = 3 if isinstance(plan, StripsPlan) else 1
    rows = timeline.subplots(count, sharex=True, squeeze=False)[:, 0]
    if isinstance(plan, StripsPlan):
        _draw_program(list(rows), plan, agility)
    else:
        _draw_paper(rows[0], plan)
    for axes in rows:
        _shade_scans(axes, plan.strips)
    rows[0].set_ylabel("Angle, °")
    rows[0].legend(ncols=3, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1.0))
    rows[-1].set_xlabel("Time, s; shaded while the camera is on")
    return figure


def _draw_program(rows: Sequence[Axes], plan: StripsPlan, agility: Agility) -> None:
    motion = plan.motion
    for angles, (name, colour) in zip(plan.angles_deg.T, _ANGLES, strict=True):
        rows[0].plot(motion.t_s, angles, color=colour, linewidth=1.2, label=name)
    sizes = (
        ("Rate, °/s", motion.rate, agility.max_rate_deg_s),
        ("Acceleration, °/s²", motion.acceleration, agility.max_accel_deg_s2),
    )
    for axes, (label, vectors, limit) in zip(rows[1:], sizes, strict=True):
        axes.plot(
            motion.t_s, np.degrees(np.linalg.norm(vectors, axis=1)), color=BLUE, linewidth=1.2
        )
        axes.axhline(limit, color=RED, linewidth=1)
        axes.set(ylabel=label, ylim=(0, 1.1 * limit))


def _draw_paper(axes: Axes, plan: PaperPlan) -> None:
    """The paper gives no path for a slew, so straight dotted lines stand for them."""
    scans_s = np.array([(strip.start_s, strip.end_s) for strip in plan.strips])
    t_s = [scans_s[0, 0] - plan.slews_s[0], *scans_s.ravel(), scans_s[-1, 1] + plan.slews_s[-1]]
    held = [
        (each.corrected_pitch_deg, each.corrected_roll_deg, each.yaw_deg) for each in plan.strips
    ]
    for angles, (name, colour) in zip(np.transpose(held), _ANGLES, strict=True):
        axes.plot(t_s, np.pad(angles.repeat(2), 1), ":", color=colour, linewidth=1)
        axes.hlines(angles, scans_s[:, 0], scans_s[:, 1], color=colour, label=name)


def _shade_scans(axes: Axes, strips: Sequence[Strip]) -> None:
    for strip in strips:
        axes.axvspan(strip.start_s, strip.end_s, color=GREY, linewidth=0, zorder=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(x=0)
