"""A linear fit of up to six unknowns to what a spot's pixels show."""

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.six import fill, invert, row_times
from onboard.vision.spots.image import Image


@kernel
def begin_fit(image: Image) -> None:
    fill(image.normal, 0.0)
    for i in range(6):
        image.sums[i] = image.terms[i] = 0.0


@inline
def add_equation(image: Image, value: float, weight: float) -> None:
    """`image.terms` times the unknowns is `value`."""
    for i in range(6):
        weighted = weight * image.terms[i]
        image.sums[i] += weighted * value
        for j in range(6):
            image.normal[i, j] += weighted * image.terms[j]


@kernel
def finish_fit(image: Image) -> bool:
    """Leave the unknowns in `image.solution`, and their covariance in `image.normal`."""
    if not invert(image.normal, image.normal):
        return False
    for i in range(6):
        image.solution[i] = row_times(image.normal, i, image.sums)
    return True
