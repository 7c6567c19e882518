"""A tracker's memory and machine code, as Python holds them."""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.errors import InputError, require
from onboard.interface.messages import Configure, Hint, RoughPose, check_hints
from onboard.interface.schema import Vector, check_direction
from onboard.kernels.entries import compiled
from onboard.kernels.record import handle, memory_of
from onboard.vision.edges.shape import new_shape
from onboard.vision.estimators.by_edges import follow_edges, search_edges
from onboard.vision.estimators.state import (
    follow_frame,
    new_tracker_state,
    scratch_size,
    search_frame,
)
from onboard.vision.tracking.estimate import Estimate

NO_SUN = (0.0, 0.0, 0.0)
pack_header = struct.Struct("qdd?3dq").pack_into  # a `FrameHeader`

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
        self._pyramid = np.ones(scratch_size(setup), np.uint16).data
        (self._follow,), self._shape = compiled(follow_frame), None
        if setup.target.landmark:
            (self._search,) = compiled(search_frame)
        if setup.target.edges:
            self._shape_record = new_shape(setup.target.edges)
            self._shape = handle(self._shape_record)
            self._follow_edges, self._search_edges = compiled(follow_edges, search_edges)
        self.on_search: Callable[[], None] = lambda: None  # for whoever times it

    def step(
        self,
        pixels: NDArray[Any],
        t_s: float,
        hints: Sequence[Hint] = (),
        sun: Vector | None = None,
        pose: RoughPose | None = None,
    ) -> Estimate:
        if pixels.shape != self.shape:
            raise InputError(f"a frame has the shape {pixels.shape}, not the camera's {self.shape}")
        deep = False
        if pixels.dtype is not _SHALLOW or not pixels.flags.c_contiguous:
            if pixels.dtype not in (_SHALLOW, _DEEP):
                raise InputError(f"a frame must be uint8 or uint16, not {pixels.dtype}")
            pixels, deep = np.ascontiguousarray(pixels), pixels.itemsize == 2
        self.begin(t_s, deep, hints, sun)
        if pose:
            self.place(pose)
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
        pack_header(self._header, 0, 0, t_s, t_s, deep, x, y, z, False)
        self._t_s = t_s

    def hint(self, hints: Sequence[Hint]) -> None:
        """They have been checked, and are for the frame that is taken next."""
        search = self.record.search
        search.hint_count, self.record.hinted = len(hints), True
        for given, hint in zip(search.hints, hints, strict=False):
            given.landmark, given.u, given.v = self.names.index(hint.name), hint.u_px, hint.v_px

    def place(self, pose: RoughPose) -> None:
        """For the frame that is taken next."""
        frame = self.record.frame
        frame.posed, frame.pose.position[:] = True, pose.position_m
        frame.pose.quaternion[:] = pose.quaternion

    def take(self, pixels: Any) -> None:
        """They are contiguous, and either fill the frame that has begun or are empty."""
        if need := self._follow(self.state, pixels):
            self.on_search()
            self._search(self.state, pixels, self._pyramid, need)
        if self._shape and self._follow_edges(self.state, self._shape, pixels):
            self.on_search()
            self._search_edges(self.state, self._shape, pixels, self._pyramid)

    def estimate(self) -> Estimate:
        return Estimate(self._report.tobytes())
