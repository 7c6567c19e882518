"""Counts what a number of steps allocate. Run with NUMBA_NRT_STATS=1, a case and a count."""

import gc
import json
import sys
import tracemalloc

import numba
import numpy as np
from numba.core.runtime import rtsys

from onboard import Tracker
from tests.support.flights import recorded_flight
from tests.support.scenes import release, scene


def tracking(case):
    start = release((0, 0, -4 if case == "searching" else 4))
    name = "chibis-m" if case == "tips" else "separation"
    still = scene(name, release=start, duration_s=0.1, seen={"stars": 40})
    frames, tracker = [pixels for _, pixels in still.frames()], Tracker(still.camera, still.target)
    return lambda k: tracker.step(frames[k % 3], k / 30), lambda last: last.status


def flying(_case):
    prepared, readings = recorded_flight("smear")
    autopilot = prepared()
    return lambda k: autopilot.step(readings[k - 1000]), lambda _: autopilot.commands(0).state


def measure(step, state_after, count):
    numba.njit(lambda: np.ones(3))()  # shows that the counters count
    collections, heap = [], np.zeros(2, int)
    gc.collect()
    gc.callbacks.append(lambda *_: collections.append(1))
    native = rtsys.get_allocation_stats().alloc
    tracemalloc.start()
    for half in range(2):  # the first refills Python's free lists, which a collection empties
        for k in range(1000 + half * count, 1000 + (half + 1) * count):
            last = step(k)
        heap[half] = tracemalloc.get_traced_memory()[0]
    allocated = rtsys.get_allocation_stats().alloc - native
    return state_after(last), native, allocated, int(heap[1] - heap[0]), len(collections)


if __name__ == "__main__":
    case, count = sys.argv[1:]
    print(json.dumps(measure(*(flying if case == "running" else tracking)(case), int(count))))
