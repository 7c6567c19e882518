"""The tracker, asking a sensor that holds each frame for only the pixels that it needs.

While locked it reads a window for each landmark. To search, it reads the frame binned, and then
windows around the spots in that. Now and then a search that keeps failing reads the whole frame.

A target with no landmarks has one window, around its mesh, and a search reads the whole frame.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.interface.messages import Configure
from onboard.kernels.entries import compiled
from onboard.kernels.record import handle
from onboard.vision.estimators.estimator import Estimator
from onboard.vision.estimators.state import SCAN
from onboard.vision.readout.canvas import Window, around, enlarge, noise_of, paste
from onboard.vision.readout.windows import new_plan, plan_windows
from onboard.vision.spots.detect import salience
from onboard.vision.spots.kinds import extent_px
from onboard.vision.tracking.estimate import TRACKING
from onboard.vision.tracking.step import NOTHING, SEARCH

Request = tuple[Sequence[Window], int]  # and the binning
# Yields requests, and is sent each one's samples in a row.
Reading = Generator[Request, NDArray[Any], None]

BINNED_SAMPLES = 24_000  # at most, in a binned frame
MAX_CANDIDATES = 32
WHOLE_PERIOD = 8  # searches in a row


class ReadoutTracker(Estimator):
    def __init__(self, setup: Configure) -> None:
        super().__init__(replace(setup, target=setup.target.by_landmarks()))
        self._plan_record, (self._plan_windows,) = new_plan(setup.target), compiled(plan_windows)
        self._windows = self._plan_record.windows
        self._plan, self._failed_searches = handle(self._plan_record), 0
        self._canvases = {8: np.ones(self.shape, np.uint8), 16: np.ones(self.shape, "<u2")}
        self._candidates = max(MAX_CANDIDATES, 3 * len(setup.target.landmark) // 2)
        self._binning = math.ceil(math.sqrt(math.prod(self.shape) / BINNED_SAMPLES))

    def read(self) -> Reading:
        """`take`, as a conversation with the sensor."""
        state = self.record
        canvas = self._canvases[16 if state.frame.deep else 8]
        count = self._plan_windows(self.state, self._plan)
        if windows := self._windows[:count].tolist():
            paste(canvas, windows, (yield windows, 1))
        state.track.image.windowed = True
        if (need := self._follow(self.state, canvas)) == SEARCH:
            is_due = (self._failed_searches + 1) % WHOLE_PERIOD == 0
            whole = state.hinted or state.frame.posed or is_due
            yield from self._read_whole(canvas) if whole else self._read_likely_parts(canvas)
        if need != NOTHING:
            self.on_search()
            self._search(self.state, canvas, self._pyramid, need)
        if self._shape and (need_of_edges := self._follow_edges(self.state, self._shape, canvas)):
            if need_of_edges == SEARCH:
                yield from self._read_whole(canvas)
            self.on_search()
            self._search_edges(self.state, self._shape, canvas, self._pyramid)
        if need == SEARCH:
            found = state.track.status == TRACKING
            self._failed_searches = 0 if found else self._failed_searches + 1

    def _read_whole(self, canvas: NDArray[Any]) -> Reading:
        whole = [(0, 0, self.shape[1], self.shape[0])]
        paste(canvas, whole, (yield whole, 1))
        self.record.track.image.windowed = False

    def _read_likely_parts(self, canvas: NDArray[Any]) -> Reading:
        image, binning = self.record.track.image, self._binning
        high, wide = (side // binning for side in self.shape)
        binned = (yield [(0, 0, wide * binning, high * binning)], binning).reshape(high, wide)
        self.on_search()
        enlarge(canvas, binned, binning)
        kept, image.noise = image.noise, noise_of(binned)
        self._search(self.state, canvas, self._pyramid, SCAN)
        found, image.noise = self.record.search.detector.found, kept
        spots = sorted(found.items[: found.count], key=salience, reverse=True)
        # A spot many bins across is measured well enough as it is.
        small = [spot for spot in spots if spot.radius < 4 * binning][: self._candidates]
        halves = [extent_px(spot) + binning + 1 for spot in small]
        windows = [around(s.u, s.v, h, self.shape) for s, h in zip(small, halves, strict=True)]
        if windows:
            samples = yield windows, 1
            paste(canvas, windows, samples)
            image.noise = noise_of(samples)
