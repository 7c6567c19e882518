"""The figure of an image-velocity field."""

import numpy as np
from matplotlib.figure import Figure

from hil.report.plots import BLUE
from hil.tools.smear.text import ImageMotion


def field_figure(motion: ImageMotion, plane_mm: tuple[float, float]) -> Figure:
    """The field less its value at the centre, which is what a shifting stage would leave."""
    x, y = np.meshgrid(
        *(np.linspace(-side / 2, side / 2, n) for side, n in zip(plane_mm, (13, 9), strict=True))
    )
    centre = np.array(motion.velocity(0.0, 0.0)) * 1e3
    vx, vy = np.array(np.vectorize(motion.velocity)(x / 1e3, y / 1e3)) * 1e3 - centre[:, None, None]
    figure = Figure((8.5, 5.5), layout="constrained")
    axes = figure.subplots()
    if np.isfinite(vx).sum() > 3:
        filled = axes.contourf(x, y, np.hypot(vx, vy), levels=12, cmap="Oranges", alpha=0.6)
        figure.colorbar(filled, label="Speed less the centre's, mm/s", shrink=0.8)
        axes.quiver(x, y, vx, vy, color=BLUE, pivot="middle", width=0.003)
        axes.set(xlim=(1.15 * x.min(), 1.15 * x.max()), ylim=(1.2 * y.min(), 1.2 * y.max()))
    title = f"Image velocity less the centre's, which is ({centre[0]:z.3f}, {centre[1]:z.3f}) mm/s"
    axes.set(xlabel="x, along track, mm", ylabel="y, mm", aspect="equal")
    axes.set_title(title, fontsize="medium")
    return figure
