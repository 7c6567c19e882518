"""The figure of an orbit around Phobos."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from groundsim.bodies.phobos.forces import SEMI_AXES_M
from groundsim.design.qso import DesignedOrbit, Ring
from groundsim.design.qso.averaged import centres
from groundsim.design.qso.conversion import hill_unit_m
from hil.report.plots import BLUE, GREEN, ORANGE, RED, side_by_side
from hil.tools.qso.text import QsoDesign

REVOLUTIONS = 60
CROSSINGS = 1000


def qso_figure(design: QsoDesign) -> Figure:
    """The orbit and both ellipses in axes that turn with Phobos, beside its crossings."""
    figure = Figure((11, 7), layout="constrained")
    chart, band = (half.subplots() for half in side_by_side(figure))
    ring, flown, unit_km = design.ring, design.flown, hill_unit_m(design.mu) / 1e3
    scale, unit = (unit_km, "km") if flown else (1.0, "Hill units")
    states = ring.path(REVOLUTIONS)
    path = flown.in_hill_axes_m[:, :2] / 1e3 if flown else states[:, :2]
    chart.plot(*path.T, color=BLUE, linewidth=0.3, alpha=0.7, label="orbit")
    whose = "Hill orbit's" if flown else "its"
    chart.plot(*scale * centres(states).T, color=GREEN, linewidth=0.3, label=f"{whose} centre")
    marked = f"{flown.request.west_longitude_deg % 360:g}° west" if flown else "start, 270° west"
    chart.plot(*path[0], "o", color=RED, label=marked)
    _draw_ellipses(chart, ring, scale)
    width, height, _ = 2 * np.array(SEMI_AXES_M) / 1e3 * scale / unit_km
    chart.add_patch(Ellipse((0, 0), width, height, color="0.75", zorder=0, label="Phobos"))
    chart.set_aspect("equal", adjustable="datalim")
    chart.set(xlabel=f"Away from Mars, {unit}", ylabel=f"Along Phobos's motion, {unit}")
    if flown:
        _draw_flown(band, flown)
    else:
        _draw_ring(band, ring)
    for axes in (chart, band):
        axes.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1.0))
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_ellipses(axes: Axes, ring: Ring, scale: float) -> None:
    """The outer one is drawn where it is as the craft crosses the trailing side."""
    outer, inner = scale * ring.ellipses.outer, scale * ring.ellipses.inner
    for centre, width, colour, label in (
        ((0.0, 2 * inner), outer, "black", "outer ellipse"),
        ((0.0, 0.0), 2 * inner, ORANGE, "inner ellipse"),
    ):
        shape = Ellipse(centre, width, 2 * width, fill=False, color=colour, ls="--", label=label)
        axes.add_patch(shape).set_zorder(3)


def _draw_ring(axes: Axes, ring: Ring) -> None:
    anomalies_deg = np.degrees(ring.anomalies[:CROSSINGS]) % 360
    label = f"crossings of 270° west: a ring {ring.width:.4f} wide"
    axes.plot(anomalies_deg, ring.distances[:CROSSINGS], ".", color=BLUE, markersize=3, label=label)
    axes.plot(anomalies_deg[0], ring.distances[0], "o", color=RED)
    axes.set(xlabel="Phobos's true anomaly, °", ylabel="Q₁", xticks=range(0, 361, 90))


def _draw_flown(axes: Axes, flown: DesignedOrbit) -> None:
    lines = [("as converted", ORANGE, flown.converted_crossings)]
    lines += [("refined", BLUE, flown.crossings)] * flown.request.refine
    for name, colour, (t_s, distances_m) in lines:
        label = f"{name}: {np.ptp(distances_m) / 1e3:.2f} km"
        axes.plot(t_s / 86_400, distances_m / 1e3, ".-", color=colour, linewidth=0.5, label=label)
    axes.set(xlabel="Days from the epoch", ylabel="Distance at 270° west, km")
