"""A closed-loop run's figures."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from groundsim.bodies.central_body import CentralBody
from groundsim.carrier.footprint import Footprint
from groundsim.carrier.ground_scene import craters, smeared, town
from groundsim.carrier.imaging import Exposure
from hil.report.footprints import draw_footprints
from hil.report.plots import BLUE, GREEN, GREY, ORANGE, RED, as_png, side_by_side
from hil.scenarios.budget import Budget
from hil.verdict.flight_checks import off_axis_deg
from hil.verdict.flight_log import FlightLog
from hil.verdict.history import History


def pointing_plot(log: FlightLog, history: History, budget: Budget) -> bytes:
    """The true error, the rate and the wheels' momenta."""
    figure = Figure((11, 6), layout="constrained")
    error, rate, wheels = figure.subplots(3, sharex=True)
    t_s, following = log["t_s"], history.has_truth
    error.plot(t_s, off_axis_deg(history) if following else log.pointing_deg, color=BLUE, lw=0.9)
    if (limit := budget.off_axis_deg if following else budget.pointing_deg) is not None:
        error.axhline(limit, color=RED, linewidth=1)
    error.set(ylabel="Target off axis, °" if following else "Pointing error, °", ylim=(0, None))
    for axis, colour in enumerate((RED, GREEN, BLUE)):
        rate.plot(t_s, np.degrees(log["rate"][:, axis]), color=colour, lw=1, label="xyz"[axis])
    rate.legend(ncols=3, frameon=False)
    rate.set_ylabel("Rate, °/s")
    wheels.plot(t_s, log["wheels"], linewidth=1)
    for sign in (-1, 1):
        wheels.axhline(sign * log.world.mission.carrier.wheels.max_momentum_n_m_s, color=RED, lw=1)
    wheels.set(ylabel="Wheels, N m s", xlabel="Time, s")
    for axes in (error, rate, wheels):
        across = axes.get_xaxis_transform()
        axes.fill_between(t_s, 0, 1, log["camera_on"], color=GREY, lw=0, transform=across, zorder=0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0)
    return as_png(figure)


def imaging_plot(log: FlightLog) -> bytes | None:
    """Footprints, each exposure's smear, and the ground under the worst with and without help."""
    taken = [each for each in log.exposures if math.isfinite(each.least_px)]
    if not taken:
        return None
    figure = Figure((11, 7), layout="constrained")
    left, right = side_by_side(figure)
    chart, plan, body = left.subplots(), log.world.mission.plan, log.world.central_body
    if log.footprints:
        draw_footprints(chart, log.footprints)
        draw_footprints(chart, plan.footprints if plan else [], filled=False)
    else:
        draw_footprints(chart, [_frame_outline(each, body) for each in taken], filled=False)
    if body.counts_west:
        chart.xaxis.set_major_formatter(FuncFormatter(lambda east, _: f"{-east % 360:.6g}"))
        chart.set_xlabel("West longitude, °")
    chart.set_title("Footprints" + ", flown and (dashed) planned" * bool(plan), fontsize="medium")
    panels = right.subplot_mosaic([["smear", "smear"], ["without", "with"]])
    _draw_smears(panels["smear"], taken)
    scene = (craters if body.cratered else town)(log.world.mission.seed)
    smears = {"without": [e.uncompensated for e in taken], "with": [e.smear for e in taken]}
    for name, vectors in smears.items():
        smear = max(vectors, key=lambda each: math.hypot(*each))
        panels[name].imshow(smeared(scene, smear), cmap="gray", vmin=0, vmax=1)
        title = f"{name.capitalize()} compensation: {math.hypot(*smear):.2f} px"
        panels[name].set_title(title, fontsize="medium")
        panels[name].set_axis_off()
    return as_png(figure)


def _frame_outline(exposure: Exposure, body: CentralBody) -> Footprint:
    a, b, c, d = exposure.corners_m
    left, right = np.array([a, b]), np.array([d, c])
    return Footprint(left, (left + right) / 2, right, body.on_map)


def _draw_smears(axes: Axes, exposures: list[Exposure]) -> None:
    t_s = [each.t_s for each in exposures]
    bare, left = np.linalg.norm([(e.uncompensated, e.smear) for e in exposures], axis=2).T
    axes.plot(t_s, bare, ".", color=ORANGE, label="uncompensated")
    axes.plot(t_s, left, ".", color=BLUE, label="compensated")
    axes.plot(
        t_s, [each.least_px for each in exposures], "_", color="black", label="least possible"
    )
    axes.set(yscale="log", xlabel="Time, s", ylabel="Worst smear on the detector, px")
    axes.legend(ncols=3, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1.0))
    axes.spines[["top", "right"]].set_visible(False)
