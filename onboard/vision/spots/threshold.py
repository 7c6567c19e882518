"""Separating one spot in a window from its background."""

from onboard.kernels.compiled import disjoint, inline, kernel, signed, unsigned
from onboard.kernels.record import Ints, Singles
from onboard.vision.spots.image import Image


@kernel
def background(image: Image, side: int) -> tuple[float, float]:
    """The median of 16 samples around the window's rim, and their spread as a deviation."""
    patch, rim, last = image.patch, image.rim, side - 1
    for k in range(4):
        along = k * last >> 2
        rim[k], rim[4 + k] = patch[along], patch[along * side + last]
        rim[8 + k], rim[12 + k] = patch[last * side + last - along], patch[(last - along) * side]
    _sort(image.sorted_rim, image.ranks, rim)
    lower, median, upper = image.sorted_rim[3], image.sorted_rim[7], image.sorted_rim[11]
    return float(median), float(upper - lower) * (1 / 1.35)


@disjoint
def _sort(out: Singles, ranks: Ints, values: Singles) -> None:
    """By counting, which has no branch to mispredict as a usual sort of noise does at each turn."""
    for i in range(16):
        ranks[i] = 0
    for j in range(16):
        for i in range(16):
            ranks[i] += (values[j] < values[i]) | ((values[j] == values[i]) & (j < i))
    for i in range(16):
        out[ranks[i]] = values[i]


@kernel
def find_peak(image: Image, side: int, reach: float, level: float) -> int:
    """The place of the peak under the window's centre, or else of the likeliest within reach."""
    patch, half = image.patch, side // 2
    x = y = half
    if patch[y * side + x] < level:
        span, best = min(int(reach + 0.5), half - 1), 0.0
        for dy in range(-span, span + 1):
            for dx in range(-span, span + 1):
                nearness = 1.0 - 0.4 * (dx * dx + dy * dy) / (reach * reach)
                merit = (patch[(half + dy) * side + half + dx] - level) * max(nearness, 0.0)
                if merit > best:
                    x, y, best = half + dx, half + dy, merit
    while 0 < x < side - 1 and 0 < y < side - 1:
        here = y * side + x
        dx = 1 if patch[here + 1] > patch[here - 1] else -1
        dy = 1 if patch[here + side] > patch[here - side] else -1
        if max(patch[here + dx], patch[here + dy * side]) <= patch[here]:
            break
        x, y = (x + dx, y) if patch[here + dx] > patch[here + dy * side] else (x, y + dy)
    return y * side + x


@kernel
def flood(image: Image, side: int, seed: int, level: float) -> int:
    """List the connected pixels above `level` in `image.blob`; none if they reach the rim."""
    patch, blob, in_blob = image.patch, image.blob, image.in_blob
    blob[0], in_blob[seed] = seed, 1
    count, done, enclosed = 1, 0, patch[seed] > level
    while enclosed and done < count:
        place = signed(blob[done])
        y = row_of(place, side)
        enclosed = 0 < y < side - 1 and 0 < place - y * side < side - 1
        for beside in (place - 1, place + 1, place - side, place + side):
            if enclosed and not in_blob[unsigned(beside)] and patch[unsigned(beside)] > level:
                blob[unsigned(count)], in_blob[unsigned(beside)] = beside, 1
                count += 1
        done += 1
    for k in range(count):
        in_blob[blob[k]] = 0
    return count if enclosed else 0


@inline
def row_of(place: int, side: int) -> int:
    return int((place + 0.5) * (1.0 / side))  # several times as fast as an integer division
