"""The tracker: frames in, estimates out."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.camera import Camera
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Configure, Hint, Orbit, Region, check_hints
from onboard.interface.target import Target
from onboard.kernels.compiled import Pixels, entry
from onboard.kernels.record import handle, memory_of
from onboard.vision.search.acquisition import acquire
from onboard.vision.search.ambiguity import check_ambiguity
from onboard.vision.search.candidates import scan
from onboard.vision.search.hints import take_hints
from onboard.vision.search.initialisation import initialise_track
from onboard.vision.search.state import Search, load_search
from onboard.vision.spots.detect import pyramid_size
from onboard.vision.tracking.estimate import Estimate
from onboard.vision.tracking.step import NOTHING, SEARCH, track_frame
from onboard.vision.tracking.track import Track, load_track

_SHALLOW, _DEEP = np.dtype(np.uint8), np.dtype("<u2")
_NO_ROWS = np.zeros((0, 0), _SHALLOW)


class Tracker:
    """Finds a target in a camera's frames and follows it.

    Making one compiles or loads every kernel and sets aside all the memory that it will use.
    `camera` must have a frame size. Spots inside a `mask` region are ignored.
    """

    def __init__(
        self,
        camera: Camera,
        target: Target,
        *,
        orbit: Orbit | None = None,
        mask: Sequence[Region] = (),
    ) -> None:
        require(camera.width, "the camera needs a frame size; see Camera.fitted_to")
        self._shape, self._names, self._t_s = (camera.height, camera.width), target.names, -math.inf
        self._track_record, self._search_record = Track.new(), Search.new()
        load_track(self._track_record, Configure(camera, target, orbit, mask=tuple(mask)))
        load_search(self._search_record, target)
        self._track, self._search = handle(self._track_record), handle(self._search_record)
        self._report = memory_of(self._track_record.report)
        self._pyramid = np.ones(pyramid_size(camera.width, camera.height), np.uint16)
        self._track_frame, self._initialise = entry(track_frame), entry(initialise_track)
        self._scan = entry(scan)
        self._acquire, self._check_ambiguity = entry(acquire), entry(check_ambiguity)
        self._take_hints = entry(take_hints)
        self._on_search: Callable[[], None] = lambda: None

    def step(self, pixels: NDArray[Any], t_s: float, hints: Sequence[Hint] = ()) -> Estimate:
        """Take the next frame: grey, 8 or 16 bits, exposed at `t_s`.

        Four or more `hints` start the track again from where they say the landmarks are.
        """
        if hints:
            self._load_hints(hints)
        rows = self._accept(pixels, t_s)
        need = self._track_frame(self._track, rows, rows.shape != self._shape, t_s)
        if hints or need != NOTHING:
            self._on_search()
            if hints or need == SEARCH:
                self._find(rows, bool(hints))
            self._resolve_ambiguity()
        return Estimate(self._report.tobytes())

    def _resolve_ambiguity(self) -> None:
        if self._check_ambiguity(self._track, self._search):
            self._initialise(self._track, self._search, self._track_record.hinted)

    def _find(self, rows: Pixels, hinted: bool) -> None:
        track, search = self._track, self._search
        self._scan(track, search, rows, self._pyramid)
        found = self._take_hints(track, search, rows) if hinted else self._acquire(track, search)
        if found:
            self._initialise(track, search, hinted)

    def _accept(self, pixels: NDArray[Any], t_s: float) -> Pixels:
        """Check a frame, which the kernels will not, and give its rows as bytes."""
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
        self._t_s = t_s
        return pixels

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
