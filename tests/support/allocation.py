"""Counts what a number of steps allocate. Run it with a case and a count."""

import gc
import json
import sys
import tracemalloc

import numpy as np

from onboard import Tracker
from tests.support.flights import recorded_flight
from tests.support.scenes import release, scene


def tracking(case):
    start = release((0, 0, -4 if case == "searching" else 4))
    name = "chibis-m" if case == "tips" else "separation"
    still = scene(name, release=start, duration_s=0.1, seen={"stars": 40})
    frames, tracker = [pixels for _, pixels in still.frames()], Tracker(still.camera, still.target)
    return lambda k: tracker.step(frames[k % 3], k / 30), lambda last: last.status


def by_edges(_case):
    still = scene("markerless", release=release((1, 0, 6), (40, 20, 10)), duration_s=0.3)
    frames, tracker = (
        [pixels for _, pixels in still.frames()],
        Tracker(still.camera, still.setup.target),
    )
    return lambda k: tracker.step(frames[k % 3], k / 10), lambda last: last.status


def flying(_case):
    prepared, readings = recorded_flight("smear")
    autopilot = prepared()
    return lambda k: autopilot.step(readings[k - 1000]), lambda _: autopilot.commands(0).state


def measure(step, state_after, count):
    collections, heap = [], np.zeros(2, int)
    gc.collect()
    gc.callbacks.append(lambda *_: collections.append(1))
    tracemalloc.get_traced_memory()  # whose own answer would count
    tracemalloc.start()
    for half in range(2):  # the first refills Python's free lists, which a collection empties
        for k in range(1000 + half * count, 1000 + (half + 1) * count):
            last = step(k)
        heap[half] = tracemalloc.get_traced_memory()[0]
    return state_after(last), int(heap[1] - heap[0]), len(collections)


if __name__ == "__main__":
    case, count = sys.argv[1:]
    steps = {"running": flying, "edges": by_edges}.get(case, tracking)
    print(json.dumps(measure(*steps(case), int(count))))
