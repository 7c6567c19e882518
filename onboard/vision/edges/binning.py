"""A part of the frame at a coarser scale."""

from typing import NamedTuple

from onboard.kernels.compiled import Pixels, Scratch, kernel
from onboard.vision.spots.image import LEAST_NOISE, Image, learn_noise, light, note_level, usable

MOST_TAPS = 4  # each way, in a cell
NOISE_SAMPLES = 24  # each way


class Grid(NamedTuple):
    left: int
    top: int
    cell: int  # px
    columns: int
    rows: int


@kernel
def bin_frame(image: Image, pixels: Pixels, grid: Grid, cells: Scratch, gain: float) -> None:
    """Each cell is its mean times the gain. Beyond the frame its side repeats, and a mask is 0."""
    taps = min(grid.cell, MOST_TAPS)
    apart = grid.cell // taps
    span, scale = apart * (taps - 1), gain / (taps * taps)
    for row in range(grid.rows):
        y = min(
            max(grid.top + row * grid.cell + (grid.cell - 1 - span) // 2, 0),
            image.height - 1 - span,
        )
        for column in range(grid.columns):
            x = grid.left + column * grid.cell + (grid.cell - 1 - span) // 2
            x, total = min(max(x, 0), image.width - 1 - span), 0.0
            for j in range(
                taps if image.cell_px == 0 or usable(image, 1.0 * x, 1.0 * y, 0.0) else 0
            ):
                for i in range(taps):
                    total += light(image, pixels, x + i * apart, y + j * apart)
            cells[row * grid.columns + column] = min(int(total * scale), 65535)


@kernel
def survey_levels(image: Image, pixels: Pixels, grid: Grid) -> float:
    """Learn the noise and the depth of the pixels. Returns a gain at which a cell loses neither."""
    image.noise = max(image.noise, LEAST_NOISE)
    for k in range(NOISE_SAMPLES**2):
        x = grid.left + (k * 7 % NOISE_SAMPLES) * grid.cell * grid.columns // NOISE_SAMPLES
        y = (
            grid.top
            + ((k * 11 + k // NOISE_SAMPLES) % NOISE_SAMPLES)
            * grid.cell
            * grid.rows
            // NOISE_SAMPLES
        )
        if 0 <= x < image.width - 1 and 0 <= y < image.height:
            note_level(image, pixels, x, y)
            gap = light(image, pixels, x, y) - light(image, pixels, x + 1, y)
            learn_noise(image, gap, 0.08 if 2 * k < NOISE_SAMPLES**2 else 0.015)
    return 1.0 if image.deep else 16.0
