"""The tracker, asking a sensor that holds each frame for only the pixels that it needs.

While locked it reads a window for each landmark. To search, it reads the frame binned, and then
windows around the spots in that. Now and then a search that keeps failing reads the whole frame.
"""

import math
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.messages import Configure, Hint
from onboard.interface.schema import Vector
from onboard.kernels.compiled import entry
from onboard.kernels.record import handle
from onboard.vision.estimators.tracker import Tracker
from onboard.vision.readout.canvas import Window, around, enlarge, noise_of, paste
from onboard.vision.readout.windows import new_plan, plan_windows
from onboard.vision.spots.detect import salience
from onboard.vision.spots.kinds import extent_px
from onboard.vision.tracking.estimate import TRACKING, Estimate
from onboard.vision.tracking.step import NOTHING, SEARCH

Request = tuple[Sequence[Window], int]  # and the binning
# Yields requests, and is sent each one's samples in a row.
Reading = Generator[Request, NDArray[Any], None]

BINNED_SAMPLES = 24_000  # at most, in a binned frame
MAX_CANDIDATES = 32
WHOLE_PERIOD = 8  # searches in a row


class ReadoutTracker(Tracker):
    def __init__(self, setup: Configure) -> None:
        super().__init__(
            setup.camera, setup.target, orbit=setup.orbit, mask=setup.mask, sun=setup.sun
        )
        self._plan_record, self._plan_windows = new_plan(setup.target), entry(plan_windows)
        self._windows = self._plan_record.windows
        self._plan, self._failed_searches = handle(self._plan_record), 0
        self._canvases = {8: np.ones(self._shape, np.uint8), 16: np.ones(self._shape, "<u2")}
        self._candidates = max(MAX_CANDIDATES, 3 * len(setup.target.landmark) // 2)
        self._binning = math.ceil(math.sqrt(math.prod(self._shape) / BINNED_SAMPLES))

    def read(
        self, t_s: float, bits: int, hints: Sequence[Hint] = (), sun: Vector | None = None
    ) -> Generator[Request, NDArray[Any], Estimate]:
        """`step`, as a conversation with the sensor."""
        canvas, image = self._canvases[bits], self._track_record.image
        rows = self._accept(canvas, t_s, hints, sun)
        count = self._plan_windows(self._track, self._plan, t_s)
        if windows := self._windows[:count].tolist():
            paste(canvas, windows, (yield windows, 1))
        image.windowed = True
        need = self._track_frame(self._track, rows, bits == 16, t_s)
        if hints or need == SEARCH:
            whole = hints or (self._failed_searches + 1) % WHOLE_PERIOD == 0
            yield from self._read_whole(canvas) if whole else self._read_likely_parts(canvas)
            self._on_search()
            self._find(rows, bool(hints))
            found = self._track_record.status == TRACKING
            self._failed_searches = 0 if found else self._failed_searches + 1
        if hints or need != NOTHING:
            self._on_search()
            self._resolve_ambiguity(rows)
        return Estimate(self._report.tobytes())

    def _read_whole(self, canvas: NDArray[Any]) -> Reading:
        whole = [(0, 0, self._shape[1], self._shape[0])]
        paste(canvas, whole, (yield whole, 1))
        self._track_record.image.windowed = False

    def _read_likely_parts(self, canvas: NDArray[Any]) -> Reading:
        image, binning = self._track_record.image, self._binning
        high, wide = (side // binning for side in self._shape)
        binned = (yield [(0, 0, wide * binning, high * binning)], binning).reshape(high, wide)
        self._on_search()
        enlarge(canvas, binned, binning)
        kept, image.noise = image.noise, noise_of(binned)
        self._scan(self._track, self._search, canvas.view(np.uint8), self._pyramid)
        found, image.noise = self._search_record.detector.found, kept
        spots = sorted(found.items[: found.count], key=salience, reverse=True)
        # A spot many bins across is measured well enough as it is.
        small = [spot for spot in spots if spot.radius < 4 * binning][: self._candidates]
        halves = [extent_px(spot) + binning + 1 for spot in small]
        windows = [around(s.u, s.v, h, self._shape) for s, h in zip(small, halves, strict=True)]
        if windows:
            samples = yield windows, 1
            paste(canvas, windows, samples)
            image.noise = noise_of(samples)
