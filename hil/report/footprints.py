"""Strips of ground, drawn on a map."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from groundsim.carrier.footprint import Footprint
from hil.report.plots import BLUE, GREEN, ORANGE


def draw_footprints(axes: Axes, footprints: Sequence[Footprint], *, filled: bool = True) -> None:
    """Draw numbered strips on a map; or only dashed outlines, to set a plan beside its result."""
    for index, footprint in enumerate(footprints):
        if not len(ring := footprint.outline_deg()):
            continue
        # Keep to the side of the antimeridian that the map already shows.
        near = axes.dataLim.intervalx.mean() if axes.has_data() else ring[0, 0]
        longitude, latitude = ring[:, 0] + 360 * round((near - ring[0, 0]) / 360), ring[:, 1]
        colour = (BLUE, ORANGE, GREEN)[index % 3]
        if filled:
            axes.fill(longitude, latitude, facecolor=(colour, 0.3), edgecolor=colour, linewidth=0.8)
            axes.text(longitude.mean(), latitude.mean(), str(index + 1), ha="center", va="center")
            axes.plot(longitude[-2], latitude[-2], "o", color=colour, markersize=4)
        else:
            axes.plot(longitude, latitude, "--", color="black", linewidth=0.7)
        axes.set_aspect(1 / max(np.cos(np.radians(latitude.mean())), 0.05), adjustable="datalim")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda east, _: f"{(east + 180) % 360 - 180:.6g}"))
    axes.set(xlabel="Longitude, °", ylabel="Latitude, °")
    axes.spines[["top", "right"]].set_visible(False)
