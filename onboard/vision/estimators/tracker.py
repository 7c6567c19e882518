"""The tracker: frames in, estimates out."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.camera import Camera
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Configure, Hint, Orbit, Region, check_hints
from onboard.interface.schema import Vector, check_direction
from onboard.interface.target import Target
from onboard.kernels.compiled import Pixels, entry
from onboard.kernels.record import handle, memory_of
from onboard.vision.search.acquisition import acquire
from onboard.vision.search.ambiguity import check_ambiguity
from onboard.vision.search.candidates import scan
from onboard.vision.search.hints import take_hints
from onboard.vision.search.initialisation import initialise_track
from onboard.vision.search.state import new_search
from onboard.vision.spots.detect import pyramid_size
from onboard.vision.tracking.estimate import Estimate
from onboard.vision.tracking.step import NOTHING, SEARCH, track_frame
from onboard.vision.tracking.track import Track, new_track

MAX_SWITCHES = 2  # to a competing pose, in one frame
_SHALLOW, _DEEP = np.dtype(np.uint8), np.dtype("<u2")
_NO_ROWS = np.zeros((0, 0), _SHALLOW)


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
        require(camera.width, "the camera needs a frame size; see Camera.fitted_to")
        self._shape, self._names, self._t_s = (camera.height, camera.width), target.names, -math.inf
        self._track_record = new_track(Configure(camera, target, orbit, mask=tuple(mask), sun=sun))
        self._search_record = new_search(camera, target)
        self._model_sun, self._usual_sun = self._track_record.model.sun, sun
        self._turn_to(sun)
        self._track, self._search = handle(self._track_record), handle(self._search_record)
        self._report = memory_of(self._track_record.report)
        self._pyramid = np.ones(pyramid_size(camera.width, camera.height), np.uint16)
        self._track_frame, self._initialise = entry(track_frame), entry(initialise_track)
        self._scan = entry(scan)
        self._acquire, self._check_ambiguity = entry(acquire), entry(check_ambiguity)
        self._take_hints = entry(take_hints)
        self._on_search: Callable[[], None] = lambda: None

    def step(
        self,
        pixels: NDArray[Any],
        t_s: float,
        hints: Sequence[Hint] = (),
        sun: Vector | None = None,
    ) -> Estimate:
        """Take the next frame: grey, 8 or 16 bits, exposed at `t_s`.

        Four or more `hints` start the track again from where they say the landmarks are.
        """
        rows = self._accept(pixels, t_s, hints, sun)
        need = self._track_frame(self._track, rows, rows.shape != self._shape, t_s)
        if hints or need != NOTHING:
            self._on_search()
            if hints or need == SEARCH:
                self._find(rows, bool(hints))
            self._resolve_ambiguity(rows)
        return Estimate(self._report.tobytes())

    def _resolve_ambiguity(self, rows: Pixels) -> None:
        for _ in range(MAX_SWITCHES):
            if not self._check_ambiguity(self._track, self._search):
                break
            self._initialise(self._track, self._search, rows, False)

    def _find(self, rows: Pixels, hinted: bool) -> None:
        track, search = self._track, self._search
        self._scan(track, search, rows, self._pyramid)
        found = self._take_hints(track, search, rows) if hinted else self._acquire(track, search)
        if found:
            self._initialise(track, search, rows, hinted)

    def _accept(
        self, pixels: NDArray[Any], t_s: float, hints: Sequence[Hint], sun: Vector | None
    ) -> Pixels:
        """Check a frame, which the kernels will not, and give its rows as bytes."""
        if hints:
            self._load_hints(hints)
        if pixels.shape != self._shape:
            raise InputError(
                f"a frame has the shape {pixels.shape}, not the camera's {self._shape}"
            )
        if not self._t_s < t_s < math.inf:
            raise InputError(f"frame times must increase, and {t_s} s follows {self._t_s} s")
        if pixels.dtype is not _SHALLOW or not pixels.flags.c_contiguous:
            if pixels.dtype not in (_SHALLOW, _DEEP):
                raise InputError(f"a frame must be uint8 or uint16, not {pixels.dtype}")
            pixels = np.ascontiguousarray(pixels).view(_SHALLOW)
        if sun is not None or self._sun is not self._usual_sun:
            self._turn_to(self._usual_sun if sun is None else sun)
        self._t_s = t_s
        return pixels

    def _turn_to(self, sun: Vector | None) -> None:
        check_direction("sun", sun)
        self._model_sun[:] = 0.0 if sun is None else np.divide(sun, math.hypot(*sun))
        self._sun = sun

    def _load_hints(self, hints: Sequence[Hint]) -> None:
        check_hints(hints, self._names, self._shape)
        self._search_record.hint_count = len(hints)
        for given, hint in zip(self._search_record.hints, hints, strict=False):
            given.landmark, given.u, given.v = self._names.index(hint.name), hint.u_px, hint.v_px


def track_of(tracker: Tracker) -> Track:
    """The handle of a tracker's state, for the rest of the flight code."""
    return tracker._track


def coast(tracker: Tracker, t_s: float) -> Estimate:
    """Predict the pose for a frame that never came, at a time later than the last."""
    tracker._t_s = t_s
    tracker._track_frame(tracker._track, _NO_ROWS, False, t_s)
    return Estimate(tracker._report.tobytes())


def frozen_frames_of(tracker: Tracker) -> int:
    return int(tracker._track_record.frozen_detector.frozen_frames)


def report_searches(tracker: Tracker, to: Callable[[], None]) -> None:
    """Have `to` called whenever a frame needs more than following, for whoever times it."""
    tracker._on_search = to
