"""Ticks into numbered parcels for the link, with whatever the faults do to them on the way."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.faults.entry import OF_FRAMES, OF_MESSAGES, Fault
from hil.faults.sensors import spoil_message, spoil_pixels
from hil.loop.ticks import Dispatch, Parcel, Tick
from onboard.link.codec import encode, seal
from onboard.link.messages import Frame
from onboard.link.program import Program

FLIPPED_BITS = 3
_HARMLESS_TO_UPLOAD = (*OF_FRAMES, "repeat", "wheel")


class Injector:
    """A program is held back until the module has had `settling` undisturbed ticks."""

    def __init__(self, faults: Sequence[Fault] = (), seed: int = 0, settling: int = 0) -> None:
        self._faults, self._rng = faults, np.random.default_rng([seed, 2])
        self._settling, self._undisturbed, self._numbers = settling, 0, itertools.count(1)
        self._program: Program | None = None
        self._pixels: NDArray[Any] | None = None  # the last that were sent
        self._delayed: deque[tuple[float, Parcel]] = deque()  # each with its time of arrival
        self._overtaken: list[Parcel] = []
        self._dead = self._touched = False
        self._jump_s = 0.0

    def dispatches(self, ticks: Iterable[Tick]) -> Iterator[Dispatch]:
        for owner, tick in enumerate(ticks):
            on, self._touched = [each for each in self._faults if each.is_on(tick.t_s)], False
            tick = self._with_spoilt_frame(self._with_program_when_calm(tick, on), on)
            parcels = self._through_link(self._pack(owner, tick, on), tick.t_s, on)
            was_dead, self._dead = self._dead, any(fault.kind == "kill" for fault in on)
            withheld = {p.owner for p in (*(p for _, p in self._delayed), *self._overtaken)}
            kill, revive = self._dead > was_dead, self._dead < was_dead
            yield Dispatch(tick, parcels, withheld, self._touched, kill, revive)

    def _chosen(self, on: list[Fault]) -> list[Fault]:
        return [each for each in on if each.share == 1 or self._rng.random() < each.share]

    def _with_program_when_calm(self, tick: Tick, on: list[Fault]) -> Tick:
        calm = all(f.kind in _HARMLESS_TO_UPLOAD or f.end_s == np.inf for f in on)
        self._undisturbed = self._undisturbed + 1 if calm else 0
        if not (program := tick.program or self._program):
            return tick
        self._program = None if self._undisturbed > self._settling else program
        return replace(tick, program=None if self._program else program)

    def _with_spoilt_frame(self, tick: Tick, on: list[Fault]) -> Tick:
        if not tick.shot:
            return tick
        pixels = tick.shot.pixels
        for fault in self._chosen([each for each in on if each.kind in OF_FRAMES]):
            last = pixels if self._pixels is None else self._pixels
            pixels = spoil_pixels(fault, pixels, last, self._rng)
        self._pixels = pixels
        spoilt = pixels is not tick.shot.pixels
        return replace(tick, shot=replace(tick.shot, pixels=pixels)) if spoilt else tick

    def _pack(self, owner: int, tick: Tick, on: list[Fault]) -> list[Parcel]:
        jump_s = sum(fault.jump_s for fault in on if fault.kind == "time-jump")
        self._touched, self._jump_s = jump_s < self._jump_s, jump_s
        parcels, of_content = [], [f for f in on if f.kind not in (*OF_MESSAGES, *OF_FRAMES)]
        for message in tick.messages():
            for fault in self._chosen(of_content):
                message = spoil_message(fault, message)
                self._touched |= fault.kind == "nan"
            data = seal(encode(message, next(self._numbers)))
            pixels = tick.shot.pixels if tick.shot and isinstance(message, Frame) else None
            parcels.append(Parcel(owner, tick.t_s, type(message), data, pixels))
        return parcels

    def _through_link(self, parcels: list[Parcel], t_s: float, on: list[Fault]) -> list[Parcel]:
        """What arrives at this time. Delay keeps the order, so later parcels wait their turn."""
        overtaken, self._overtaken = self._overtaken, []
        of_messages = [fault for fault in on if fault.kind in OF_MESSAGES]
        for parcel in parcels:
            chosen = {fault.kind: fault for fault in self._chosen(of_messages)}
            self._touched |= bool(chosen.keys() - {"repeat"})
            if "corrupt" in chosen:
                parcel = parcel._replace(data=self._garbled(parcel.data))
            copies = [parcel] * (0 if "drop" in chosen else 2 if "repeat" in chosen else 1)
            if "reorder" in chosen and not overtaken:
                self._overtaken += copies
            else:
                arrival_s = t_s + (chosen["late"].delay_s if "late" in chosen else 0.0)
                self._delayed += [(arrival_s, each) for each in copies]
        self._delayed += [(t_s, each) for each in overtaken]
        arrived = []
        while self._delayed and self._delayed[0][0] <= t_s + 1e-9:
            parcel = self._delayed.popleft()[1]
            arrived.append(parcel._replace(delay_s=t_s - parcel.t_s))
        cut = any(fault.kind in ("cut", "kill") for fault in on)
        self._touched |= cut or bool(self._delayed)
        return [] if cut else arrived

    def _garbled(self, data: bytes) -> bytes:
        garbled = bytearray(data)
        for bit in self._rng.choice(8 * len(data), FLIPPED_BITS, replace=False).tolist():
            garbled[bit // 8] ^= 1 << bit % 8
        return bytes(garbled)
