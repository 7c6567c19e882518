"""`make fuzz` takes ten minutes. `make test` tries the first few seeds."""

import itertools
import time

import pytest

from onboard.runtime.warm import warm
from tests.support.fuzzing import Sessions, fuzz_decoder, fuzz_handler

FUZZ_S = 600


@pytest.fixture(scope="module")
def sessions():
    warm()
    return Sessions()


def test_the_first_seeds_crash_neither_the_decoder_nor_the_handler(sessions):
    assert sum(fuzz_decoder(seed) for seed in range(5)) > 50
    assert all(fuzz_handler(seed, sessions) for seed in range(40))


@pytest.mark.fuzz
def test_ten_minutes_of_seeds_crash_neither(sessions):
    end_s, messages, slowest = time.monotonic() + FUZZ_S, 0, (0.0, 0)
    for seed in itertools.takewhile(lambda _: time.monotonic() < end_s, itertools.count()):
        fuzz_decoder(seed)
        times = fuzz_handler(seed, sessions)
        messages, slowest = messages + len(times), max(slowest, (max(times), seed))
    print(f"\n{300 * seed:,} packets and {messages:,} messages. The slowest took", end=" ")
    print(f"{slowest[0]:.2f} s of CPU, with seed {slowest[1]}.")
    assert messages > 0
