"""Noticing a camera that sends the same frame again, which would pass for a target at rest.

Noise makes a few pixels of any two true frames differ. A noiseless frame may well repeat, and a
hand-held target may stop dead, so neither is ever called frozen.
"""

from collections.abc import MutableSequence
from typing import Annotated

from onboard.kernels.compiled import Pixels, inline
from onboard.kernels.record import Ints, Record
from onboard.kernels.vector import dot, vec
from onboard.vision.geometry.newton import Fit
from onboard.vision.spots.image import Image, pixel
from onboard.vision.tracking.filter import SPIN, VELOCITY, Filter

MAX_STRIPS = 4
STRIP = 7  # pixels in a row
NOISY = 0.8  # at this deviation, two frames agree in four strips once in 10¹³
MOVING = 5.0  # standard deviations from rest


class Strip(Record):
    x: int
    y: int
    values: Annotated[Ints, STRIP]


class FrozenFrameDetector(Record):
    """Pixels of the last frame that was measured, from beside its landmarks."""

    count: int
    strips: Annotated[MutableSequence[Strip], MAX_STRIPS]
    frozen_frames: int


@inline
def is_frozen(detector: FrozenFrameDetector, image: Image, pixels: Pixels) -> bool:
    for k in range(detector.count * STRIP):
        strip = detector.strips[k // STRIP]
        if pixel(pixels, image.deep, strip.x + k % STRIP, strip.y) != strip.values[k % STRIP]:
            detector.count = 0
            break
    detector.frozen_frames += detector.count > 0
    return detector.count > 0


@inline
def remember_frame(
    detector: FrozenFrameDetector, image: Image, pixels: Pixels, fit: Fit, kalman: Filter
) -> None:
    """After a frame's spots have been measured."""
    if can_freeze(image, kalman):
        for match in fit.matches:
            if match.used:  # a spot's middle may be clipped
                remember_place(detector, image, match.spot.u, match.spot.v - match.spot.radius)
        remember_strips(detector, image, pixels)


@inline
def can_freeze(image: Image, kalman: Filter) -> bool:
    """Whether the frames are noisy, and a target that must keep moving is moving in them."""
    return kalman.process_noise.free_flying and image.noise > NOISY and _is_moving(kalman)


@inline
def remember_place(detector: FrozenFrameDetector, image: Image, u: float, v: float) -> None:
    if detector.count < MAX_STRIPS:
        strip = detector.strips[detector.count]
        strip.x, strip.y = (
            min(max(int(u + 0.5) - STRIP // 2, 0), image.width - STRIP),
            max(int(v), 0),
        )
        detector.count += 1


@inline
def remember_strips(detector: FrozenFrameDetector, image: Image, pixels: Pixels) -> None:
    changes = 0
    for strip in detector.strips[: detector.count]:
        for k in range(STRIP):
            strip.values[k] = pixel(pixels, image.deep, strip.x + k, strip.y)
            changes += k > 0 and strip.values[k] != strip.values[k - 1]
    if changes < 2 * STRIP:  # too plain, or too few, to tell by
        detector.count = 0


@inline
def _is_moving(kalman: Filter) -> bool:
    velocity, spin = vec(kalman.motion.velocity), vec(kalman.motion.spin)
    camera, speed2, turn2 = vec(kalman.dynamics.camera_rate), 0.0, 0.0
    for k in range(3):
        speed2 += kalman.covariance[VELOCITY + k, VELOCITY + k]
        turn2 += kalman.covariance[SPIN + k, SPIN + k]
    turning2 = dot(spin, spin) - dot(camera, camera)
    return dot(velocity, velocity) > MOVING**2 * speed2 or turning2 > MOVING**2 * turn2
