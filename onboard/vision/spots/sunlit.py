"""A matt ball in sunlight, measured by fitting a picture of one to its pixels.

A centroid would depend on how much of the ball is clipped, and on the window that weighs it. The
fit gives the centre of the sunlight that the ball reflects, however it is exposed.
"""

import math
from typing import Annotated, NamedTuple

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.record import Floats, Record, Singles
from onboard.kernels.six import inner
from onboard.kernels.vector import clamp
from onboard.vision.spots.image import Image, cut
from onboard.vision.spots.least_squares import add_equation, begin_fit, finish_fit
from onboard.vision.spots.spot import Spot
from onboard.vision.spots.threshold import background

PICTURE = "ball_picture"
DAY, NIGHT = range(2)
BRIGHTNESS, SHIFT_U, SHIFT_V, SPREAD, FLOOR, NIGHT_LEVEL = range(6)  # the unknowns
MAX_TAPS = 8  # of the blur, on each side
NIGHT_SIGMA = 0.02  # how far one spot may take its night side from the level learnt so far
BACKDROP_ERROR = 0.2  # of the radius, for a backdrop as bright as the ball
SETTLED_PX = 0.06
ROUNDS = 6


class Ball(NamedTuple):
    """The image of a ball's radius towards the Sun, and at right angles to that."""

    sunward_u: float
    sunward_v: float
    across_u: float
    across_v: float
    phase_cosine: float


class BallPicture(Record):
    day: Annotated[Singles, PICTURE]
    dark: Annotated[Singles, PICTURE]
    spare: Annotated[Singles, PICTURE]
    taps: Annotated[Floats, MAX_TAPS + 1]
    blur2: float  # px², learnt from the fits
    brightness: float  # under the Sun, in the last fit
    night: float  # the light on a ball's night side, over that; learnt likewise


@inline
def light_offset(phase_cosine: float) -> float:
    """How far towards the Sun a ball's light is centred, in radii, over the phase angle's sine."""
    cosine = clamp(phase_cosine, -0.999, 1.0)
    brightness = math.sqrt(1.0 - cosine * cosine) + math.acos(-cosine) * cosine
    return 3.0 * math.pi / 16.0 * (1.0 + cosine) / brightness


@kernel
def fit_ball(
    image: Image, pixels: Pixels, picture: BallPicture, spot: Spot, ball: Ball, half_px: float
) -> bool:
    """Improve on a measured spot, or leave it alone if it does not look like such a ball."""
    window = cut(image, pixels, spot.u, spot.v, half_px, 1.0)
    u, v, side, fit = spot.u - window.left, spot.v - window.top, window.side, image.solution
    brightness, backdrop = picture.brightness or spot.contrast, background(image, side)[0]
    for _ in range(ROUNDS if window.step == 1 and side * side <= len(picture.day) else 0):
        hidden = max(backdrop - image.black - image.noise, 0.0) / brightness
        _draw(picture, side, u, v, ball, hidden)
        _blur(picture, side)
        misfit2 = _fit_picture(image, picture, side, brightness, hidden)
        stale, brightness = hidden * abs(brightness / fit[BRIGHTNESS] - 1.0), fit[BRIGHTNESS]
        if not (misfit2 < math.inf and brightness > 0.0):
            break
        du, dv = fit[SHIFT_U] / brightness, fit[SHIFT_V] / brightness
        wider2, moved = fit[SPREAD] / brightness, math.hypot(du, dv)
        u, v = u + du / max(moved, 1.0), v + dv / max(moved, 1.0)
        picture.blur2 = clamp(picture.blur2 + 0.5 * clamp(wider2, -0.5, 0.5), 0.1, 6.0)
        if moved < SETTLED_PX and abs(wider2) < 0.5 * picture.blur2 + 0.1 and stale < 0.01:
            picture.brightness = brightness
            picture.night = clamp(picture.night + 0.1 * fit[NIGHT_LEVEL] / brightness, 0.0, 0.5)
            spread = image.normal[SHIFT_U, SHIFT_U] + image.normal[SHIFT_V, SHIFT_V]
            spot.u, spot.v = u + window.left, v + window.top
            noise2 = 1.5 * image.noise**2
            spot.variance = 0.5 * spread * max(misfit2, noise2) / brightness**2
            spot.bias2 = spot.variance * max(1.0 - 2.0 * noise2 / misfit2, 0.0)
            backdrop2 = (BACKDROP_ERROR * hidden) ** 2 * (ball.across_u**2 + ball.across_v**2)
            spot.variance, spot.bias2 = spot.variance + backdrop2, spot.bias2 + backdrop2
            return True
    return False


@inline
def _draw(picture: BallPicture, side: int, u: float, v: float, ball: Ball, hidden: float) -> None:
    """The two sides of a ball of unit brightness, whose sunlight is centred at (u, v).

    `hidden` is the brightness of the backdrop, which the ball takes away.
    """
    for place in range(side * side):
        picture.day[place] = picture.dark[place] = 0.0
    cosine, sine = ball.phase_cosine, math.sqrt(1.0 - ball.phase_cosine**2)
    offset = sine * light_offset(cosine)
    u, v = u - offset * ball.sunward_u, v - offset * ball.sunward_v
    area = abs(ball.sunward_u * ball.across_v - ball.sunward_v * ball.across_u)
    count = 6 + int(3.0 * math.sqrt(area))
    for row in range(count):
        across = (2 * row + 1) / count - 1.0
        chord = math.sqrt(1.0 - across * across)
        left, top = u + across * ball.across_u, v + across * ball.across_v
        # Even steps in longitude crowd the samples towards the limb, where the light ends sharply.
        longitude, end = -0.5 * math.pi, 0.5 * math.pi
        terminator = math.acos(cosine) - end
        for layer, span in ((NIGHT, terminator - longitude), (DAY, end - terminator)):
            steps = 1 + int(count * span * (1.5 / math.pi))
            turn_sine, turn_cosine = math.sin(span / steps), math.cos(span / steps)
            start = longitude + 0.5 * span / steps
            x, z, longitude = chord * math.sin(start), chord * math.cos(start), terminator
            for _ in range(steps):
                level = x * sine + z * cosine - hidden if layer == DAY else 1.0
                amount = level * z * span / steps * 2.0 / count * area
                at_u, at_v = left + x * ball.sunward_u, top + x * ball.sunward_v
                _splat(picture.day if layer == DAY else picture.dark, side, at_u, at_v, amount)
                x, z = x * turn_cosine + z * turn_sine, z * turn_cosine - x * turn_sine


@inline
def _splat(layer: Singles, side: int, u: float, v: float, amount: float) -> None:
    if 0.0 <= u < side - 1 and 0.0 <= v < side - 1:
        place, right, down = int(v) * side + int(u), u - int(u), v - int(v)
        layer[place] += amount * (1.0 - right) * (1.0 - down)
        layer[place + 1] += amount * right * (1.0 - down)
        layer[place + side] += amount * (1.0 - right) * down
        layer[place + side + 1] += amount * right * down


@inline
def _blur(picture: BallPicture, side: int) -> None:
    reach, total = min(int(3.0 * math.sqrt(picture.blur2)) + 1, MAX_TAPS), -1.0
    for k in range(reach + 1):
        picture.taps[k] = math.exp(-0.5 * k * k / picture.blur2)
        total += 2.0 * picture.taps[k]
    for k in range(reach + 1):
        picture.taps[k] /= total
    for layer in (picture.day, picture.dark):
        _blur_and_turn(picture, picture.spare, layer, side, reach)
        _blur_and_turn(picture, layer, picture.spare, side, reach)


@kernel
def _blur_and_turn(
    picture: BallPicture, out: Singles, source: Singles, side: int, reach: int
) -> None:
    """Blur along the rows, and write them as columns."""
    for y in range(side):
        row = source[y * side :]
        for x in range(side):
            total = 0.0
            for k in range(max(x - reach, 0), min(x + reach + 1, side)):
                total += picture.taps[abs(k - x)] * row[k]
            out[x * side + y] = total


@inline
def _fit_picture(
    image: Image, picture: BallPicture, side: int, brightness: float, hidden: float
) -> float:
    """Fit the pixels that are not clipped. Returns the variance that is left, or infinity."""
    model, night, terms = picture.day, picture.dark, image.terms
    for place in range(side * side):
        model[place] += (picture.night - hidden) * night[place]
        image.white = max(image.white, image.patch[place])
    begin_fit(image)
    count, squares = 0, 0.0
    for y in range(1, side - 1):
        for place in range(y * side + 1, (y + 1) * side - 1):
            value, left, right = image.patch[place], model[place - 1], model[place + 1]
            above, below = model[place - side], model[place + side]
            terms[BRIGHTNESS], terms[FLOOR], terms[NIGHT_LEVEL] = model[place], 1.0, night[place]
            terms[SHIFT_U], terms[SHIFT_V] = 0.5 * (left - right), 0.5 * (above - below)
            terms[SPREAD] = 0.5 * (left + right + above + below) - 2.0 * model[place]
            if value < 0.97 * image.white:
                add_equation(image, value, 1.0)
                count, squares = count + 1, squares + value * value
    image.normal[NIGHT_LEVEL, NIGHT_LEVEL] += (image.noise / (NIGHT_SIGMA * brightness)) ** 2
    if count < 12 or not finish_fit(image):
        return math.inf
    return (squares - inner(image.sums, image.solution)) / (count - 6)
