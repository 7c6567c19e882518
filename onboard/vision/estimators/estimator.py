"""A tracker's memory and machine code, as Python holds them."""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import InputError, require
from onboard.interface.messages import Configure, Hint, check_hints
from onboard.interface.schema import Vector, check_direction
from onboard.kernels.entries import compiled
from onboard.kernels.record import handle, memory_of
from onboard.vision.estimators.state import follow_frame, new_tracker_state, search_frame
from onboard.vision.spots.detect import pyramid_size
from onboard.vision.tracking.estimate import Estimate

NO_SUN = (0.0, 0.0, 0.0)
pack_header = struct.Struct("qdd?3d").pack_into  # a `FrameHeader`

_SHALLOW, _DEEP = np.dtype(np.uint8), np.dtype("<u2")


class Estimator:
    """`step` is for a frame that nothing has checked. The flight cycle calls its parts."""

    def __init__(self, setup: Configure) -> None:
        camera = setup.camera
        require(camera.width, "the camera needs a frame size; see Camera.fitted_to")
        self.shape, self.names = (camera.height, camera.width), setup.target.names
        self.record, self._t_s = new_tracker_state(setup), -math.inf
        self.state, self._header = handle(self.record), memory_of(self.record.frame)
        self._report = memory_of(self.record.track.report)
        self._pyramid = np.ones(pyramid_size(camera.width, camera.height), np.uint16).data
        self._follow, self._search = compiled(follow_frame, search_frame)
        self.on_search: Callable[[], None] = lambda: None  # for whoever times it

    def step(
        self,
        pixels: NDArray[Any],
        t_s: float,
        hints: Sequence[Hint] = (),
        sun: Vector | None = None,
    ) -> Estimate:
        if pixels.shape != self.shape:
            raise InputError(f"a frame has the shape {pixels.shape}, not the camera's {self.shape}")
        deep = False
        if pixels.dtype is not _SHALLOW or not pixels.flags.c_contiguous:
            if pixels.dtype not in (_SHALLOW, _DEEP):
                raise InputError(f"a frame must be uint8 or uint16, not {pixels.dtype}")
            pixels, deep = np.ascontiguousarray(pixels), pixels.itemsize == 2
        self.begin(t_s, deep, hints, sun)
        self.take(pixels)
        return Estimate(self._report.tobytes())

    def begin(self, t_s: float, deep: bool, hints: Sequence[Hint], sun: Vector | None) -> None:
        if not self._t_s < t_s < math.inf:
            raise InputError(f"frame times must increase, and {t_s} s follows {self._t_s} s")
        if sun is not None:
            check_direction("sun", sun)
        if hints:
            check_hints(hints, self.names, self.shape)
            self.hint(hints)
        x, y, z = NO_SUN if sun is None else sun
        pack_header(self._header, 0, 0, t_s, t_s, deep, x, y, z)
        self._t_s = t_s

    def hint(self, hints: Sequence[Hint]) -> None:
        """They have been checked, and are for the frame that is taken next."""
        search = self.record.search
        search.hint_count, self.record.hinted = len(hints), True
        for given, hint in zip(search.hints, hints, strict=False):
            given.landmark, given.u, given.v = self.names.index(hint.name), hint.u_px, hint.v_px

    def take(self, pixels: Any) -> None:
        """They are contiguous, and either fill the frame that has begun or are empty."""
        if need := self._follow(self.state, pixels):
            self.on_search()
            self._search(self.state, pixels, self._pyramid, need)

    def estimate(self) -> Estimate:
        return Estimate(self._report.tobytes())
