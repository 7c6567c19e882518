"""What a closed-loop run's imager saw, as PNG."""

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
from hil.report.plots import as_png
from hil.verdict.flight_log import FlightLog


def imaging_plot(log: FlightLog, exposures: list[Exposure]) -> bytes:
    """Footprints, and the ground under the worst smear with and without compensation."""
    figure = Figure((10, 3.8), layout="constrained")
    chart, *panels = figure.subplots(1, 3)
    _draw_map(chart, log, exposures)
    scene = (craters if log.world.central_body.cratered else town)(log.world.mission.seed)
    smears = {"Without": [e.uncompensated for e in exposures], "With": [e.smear for e in exposures]}
    for axes, (name, vectors) in zip(panels, smears.items(), strict=True):
        smear = max(vectors, key=lambda each: math.hypot(*each))
        axes.imshow(smeared(scene, smear), cmap="gray", vmin=0, vmax=1)
        axes.set_title(f"{name} compensation: {math.hypot(*smear):.2f} px", fontsize="medium")
        axes.set_axis_off()
    return as_png(figure)


def _draw_map(axes: Axes, log: FlightLog, exposures: list[Exposure]) -> None:
    plan, body = log.world.mission.plan, log.world.central_body
    if log.footprints:
        draw_footprints(axes, log.footprints)
        draw_footprints(axes, plan.footprints if plan else [], filled=False)
    else:
        draw_footprints(axes, [_frame_outline(each, body) for each in exposures], filled=False)
    if body.counts_west:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda east, _: f"{-east % 360:.6g}"))
        axes.set_xlabel("West longitude, °")
    axes.set_title("Footprints" + ", flown and (dashed) planned" * bool(plan), fontsize="medium")


def _frame_outline(exposure: Exposure, body: CentralBody) -> Footprint:
    a, b, c, d = exposure.corners_m
    left, right = np.array([a, b]), np.array([d, c])
    return Footprint(left, (left + right) / 2, right, body.on_map)
