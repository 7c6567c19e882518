"""What the figures that matplotlib draws have in common."""

import io

from matplotlib.figure import Figure, SubFigure

BLUE, ORANGE, GREEN, RED, GREY = "#2166ac", "#d97706", "#1b7f4b", "#c62828", "#d5dde5"


def side_by_side(figure: Figure) -> tuple[SubFigure, SubFigure]:
    """Room for a map, and wider room beside it."""
    grid = figure.add_gridspec(1, 2, width_ratios=(2, 3))
    return figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110, pil_kwargs={"compress_level": 4})
    return buffer.getvalue()
