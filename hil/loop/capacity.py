"""Whether a run fits a serial line, from the bytes that a rehearsal of its start would take."""

import itertools
import math
import statistics

from hil.console import notice
from hil.loop.run import Run
from hil.sources.source import Source
from onboard.interface.errors import require
from onboard.link.serial.delivery import BITS_PER_BYTE, line_bytes

REHEARSED = 30  # time steps
USABLE = 0.9  # of a period: the rest is for processing, and for the turns of the conversation


def check_capacity(source: Source, baud: int) -> None:
    """Question and answer take turns, so a frame's bytes in both directions must fit its period."""
    with Run(source.without_faults()) as run:
        rehearsed = itertools.islice(run.results(), REHEARSED)
        if source.setup and source.setup.windows:
            what = "a locked frame's windows and answers"
            sizes = [each.link_bytes for each in rehearsed if each.is_locked]
        else:
            what = "a whole frame and its answers" if source.setup else "a cycle's messages"
            sizes = [line_bytes(each.link_bytes) for each in rehearsed]
    if not sizes:
        notice(f"No lock in the first {REHEARSED} frames, so the link's budget cannot be checked.")
        return
    size, rate_hz = statistics.median(sizes), source.rate_hz
    room = USABLE * baud / BITS_PER_BYTE / rate_hz
    require(
        size <= room,
        f"{source.spec.name} does not fit the serial link: {what} take {size:,.0f} bytes, and "
        f"{baud:,} baud carries {room:,.0f} in {USABLE:.0%} of a period at {rate_hz:.4g} Hz. "
        f"It needs {math.ceil(baud * size / room / 100) * 100:,} baud, "
        f"or {rate_hz * room / size:.3g} Hz",
    )
