"""The tracker: frames in, estimates out."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from onboard.interface.camera import Camera
from onboard.interface.messages import Configure, Hint, Orbit, Region, RoughPose
from onboard.interface.schema import Vector
from onboard.interface.target import Target
from onboard.vision.estimators.estimator import Estimator
from onboard.vision.tracking.estimate import Estimate


class Tracker:
    """Finds a target in a camera's frames and follows it.

    Making one compiles or loads every kernel and sets aside all the memory that it will use.
    `camera` must have a frame size. Spots inside a `mask` region are ignored. `sun` is
    the direction towards it in camera axes, for any frame that does not come with its own.
    """

    def __init__(
        self,
        camera: Camera,
        target: Target,
        *,
        orbit: Orbit | None = None,
        mask: Sequence[Region] = (),
        sun: Vector | None = None,
    ) -> None:
        self._step = Estimator(Configure(camera, target, orbit, mask=tuple(mask), sun=sun)).step

    def step(
        self,
        pixels: NDArray[Any],
        t_s: float,
        hints: Sequence[Hint] = (),
        sun: Vector | None = None,
        pose: RoughPose | None = None,
    ) -> Estimate:
        """Take the next frame: grey, 8 or 16 bits, exposed at `t_s`.

        Four or more `hints` start the track again from where they say that landmarks or keypoints
        are. So does a `pose`.
        """
        return self._step(pixels, t_s, hints, sun, pose)
