"""A record as it was made, in little space, so that a kernel can start it afresh.

A snapshot is a series of runs. Each is a count of zero words, a count of other words, and those.
"""

import numpy as np

from onboard.kernels.compiled import kernel
from onboard.kernels.primitives import words_of
from onboard.kernels.record import Longs, Record, memory_of


def snapshot_of(record: Record) -> Longs:
    words = np.frombuffer(memory_of(record), np.int64)
    edges = np.flatnonzero(np.diff(words != 0, prepend=False, append=False)).tolist()
    edges = [0, *edges, len(words), len(words)]
    runs = zip(edges[::2], edges[1::2], edges[2::2], strict=False)
    return np.concatenate([np.r_[b - a, c - b, words[b:c]] for a, b, c in runs], dtype=np.int64)


@kernel
def restore(record: Record, snapshot: Longs) -> None:
    read = written = 0
    while read < len(snapshot):
        zeros, others = snapshot[read], snapshot[read + 1]
        words = words_of(record, written + zeros + others)
        for k in range(zeros):
            words[written + k] = 0
        for k in range(others):
            words[written + zeros + k] = snapshot[read + 2 + k]
        read, written = read + 2 + others, len(words)
