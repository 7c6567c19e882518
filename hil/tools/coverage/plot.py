"""The figure of a coverage design beside its simulation."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from groundsim.design.coverage.revisit import Survey
from groundsim.numerics.arrays import Array
from hil.report.plots import BLUE, GREY, ORANGE, side_by_side
from hil.tools.coverage.result import CoverageDesign


def coverage_figure(result: CoverageDesign, survey: Survey) -> Figure:
    figure = Figure((12, 6), layout="constrained")
    by_swath, by_latitude = (part.subplots() for part in side_by_side(figure))
    by_latitude.sharey(by_swath)
    days = np.where(np.isinf(survey.revisit_s), np.nan, survey.revisit_s / 86400)
    _draw_swaths(by_swath, result, survey, days)
    _draw_latitudes(by_latitude, result, survey, days)
    for axes in (by_swath, by_latitude):
        axes.set(yscale="log", ylabel="Longest wait, days")
        _plain_ticks(axes.yaxis)
        axes.spines[["top", "right"]].set_visible(False)
    pattern, circle = result.plan.pattern, result.plan.circle
    figure.suptitle(
        f"{pattern.fleet.satellites} × {circle.altitude_km:.1f} km at "
        f"{np.degrees(circle.inclination):.2f}°, repeating in {pattern.repeat_orbits} orbits"
    )
    return figure


def _draw_swaths(axes: Axes, result: CoverageDesign, survey: Survey, days: Array) -> None:
    bands, request = result.plan.bands, result.request
    title, rows = (
        f"On latitude {request.latitude_deg:g}°",
        survey.latitudes_deg == request.latitude_deg,
    )
    if request.all_latitudes:
        title = "On the worst latitude that the track crosses"
        rows = np.sin(np.radians(survey.latitudes_deg)) < np.sin(result.plan.circle.inclination)
    swaths_km = [band.swath_km for band in bands]
    ideal = [band.revisit_days / band.quality for band in bands]
    axes.plot(
        swaths_km, ideal, ".-", color=GREY, linewidth=3, markersize=8, label="With no overlap"
    )
    designed = [band.revisit_days for band in bands]
    axes.plot(
        swaths_km, designed, "o", color=BLUE, fillstyle="none", markersize=9, label="Designed"
    )
    axes.plot(swaths_km, days[rows].max(axis=0), ".", color=ORANGE, label="Simulated")
    axes.set(xscale="log", xlabel="Swath, km")
    axes.set_title(title, fontsize="medium")
    _plain_ticks(axes.xaxis)
    axes.legend(frameon=False)


def _draw_latitudes(axes: Axes, result: CoverageDesign, survey: Survey, days: Array) -> None:
    bands = result.plan.bands
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(bands)))
    for band, column, colour in zip(bands, days.T, colours, strict=True):
        axes.axhline(band.revisit_days, color=colour, linewidth=0.6, linestyle=":")
        label = f"{band.flown_swath_km:.1f} km"
        axes.plot(survey.latitudes_deg, column, ".-", color=colour, linewidth=1.2, label=label)
    axes.set(xlabel="Latitude, °", xlim=survey.latitudes_deg[[0, -1]] + (-3, 3))
    axes.set_title(
        "Simulated; dotted, the design. A line breaks where ground goes unseen", fontsize="medium"
    )
    if len(bands) <= 24:
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def _plain_ticks(axis: Axis) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
