"""Messages into numbered transactions, with whatever the faults do to them on the way."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.scenarios.faults import OF_FRAMES, OF_MESSAGES, Fault
from hil.sources.sensor_faults import spoil_message, spoil_pixels
from hil.sources.steps import TimeStep, Transaction
from onboard.interface.messages import Frame
from onboard.interface.program import Program
from onboard.link.codec import encode, seal

FLIPPED_BITS = 3
_HARMLESS_TO_UPLOAD = (*OF_FRAMES, "repeat", "wheel")


class Injector:
    """A program is held back until the flight software has had `settling` undisturbed steps."""

    def __init__(self, faults: Sequence[Fault] = (), seed: int = 0, settling: int = 0) -> None:
        self._faults, self._rng = faults, np.random.default_rng([seed, 2])
        self._settling, self._undisturbed, self._numbers = settling, 0, itertools.count(1)
        self._program: Program | None = None
        self._pixels: NDArray[Any] | None = None  # the last that were sent
        self._delayed: deque[tuple[float, Transaction]] = deque()  # each with its time of arrival
        self._overtaken: list[Transaction] = []
        self._dead = self._faulted = False
        self._jump_s = 0.0

    def inject(self, steps: Iterable[TimeStep]) -> Iterator[TimeStep]:
        """The same steps, each with what happens on the link at its time."""
        for index, step in enumerate(steps):
            active, self._faulted = [each for each in self._faults if each.is_on(step.t_s)], False
            step = self._with_spoilt_frame(self._with_program_when_calm(step, active), active)
            arriving = self._through_link(self._encoded(index, step, active), step.t_s, active)
            was_dead, self._dead = self._dead, any(fault.kind == "kill" for fault in active)
            withheld = (*(each for _, each in self._delayed), *self._overtaken)
            yield replace(
                step,
                transactions=arriving,
                withheld={each.step for each in withheld},
                faulted=self._faulted,
                kill=self._dead and not was_dead,
                reconnect=was_dead and not self._dead,
            )

    def _chosen(self, faults: list[Fault]) -> list[Fault]:
        return [each for each in faults if each.share == 1 or self._rng.random() < each.share]

    def _with_program_when_calm(self, step: TimeStep, active: list[Fault]) -> TimeStep:
        calm = all(f.kind in _HARMLESS_TO_UPLOAD or f.end_s == np.inf for f in active)
        self._undisturbed = self._undisturbed + 1 if calm else 0
        if not (program := step.program or self._program):
            return step
        self._program = None if self._undisturbed > self._settling else program
        return replace(step, program=None if self._program else program)

    def _with_spoilt_frame(self, step: TimeStep, active: list[Fault]) -> TimeStep:
        if not step.frame:
            return step
        pixels = step.frame.pixels
        for fault in self._chosen([each for each in active if each.kind in OF_FRAMES]):
            last = pixels if self._pixels is None else self._pixels
            pixels = spoil_pixels(fault, pixels, last, self._rng)
        self._pixels = pixels
        spoilt = pixels is not step.frame.pixels
        return replace(step, frame=replace(step.frame, pixels=pixels)) if spoilt else step

    def _encoded(self, index: int, step: TimeStep, active: list[Fault]) -> list[Transaction]:
        jump_s = sum(fault.jump_s for fault in active if fault.kind == "time-jump")
        self._faulted, self._jump_s = jump_s < self._jump_s, jump_s
        encoded, of_content = [], [f for f in active if f.kind not in (*OF_MESSAGES, *OF_FRAMES)]
        for message in step.messages():
            for fault in self._chosen(of_content):
                message = spoil_message(fault, message)
                self._faulted |= fault.kind == "nan"
            kind, data = type(message), seal(encode(message, next(self._numbers)))
            pixels = step.frame.pixels if step.frame and kind is Frame else None
            exposed = bool(self._faults) and kind is not Program
            encoded.append(
                Transaction(index, step.t_s, message, data, pixels, may_be_refused=exposed)
            )
        return encoded

    def _through_link(
        self, sent: list[Transaction], t_s: float, active: list[Fault]
    ) -> list[Transaction]:
        """What arrives at this time. Delay keeps the order, so later messages wait their turn."""
        overtaken, self._overtaken = self._overtaken, []
        of_messages = [fault for fault in active if fault.kind in OF_MESSAGES]
        for transaction in sent:
            chosen = {fault.kind: fault for fault in self._chosen(of_messages)}
            self._faulted |= bool(chosen.keys() - {"repeat"})
            if "corrupt" in chosen:
                transaction.data = self._garbled(transaction.data)
            copies = [transaction] * (0 if "drop" in chosen else 2 if "repeat" in chosen else 1)
            if "reorder" in chosen and not overtaken:
                self._overtaken += copies
            else:
                arrival_s = t_s + (chosen["late"].delay_s if "late" in chosen else 0.0)
                self._delayed += [(arrival_s, each) for each in copies]
        self._delayed += [(t_s, each) for each in overtaken]

        arrived = []
        while self._delayed and self._delayed[0][0] <= t_s + 1e-9:
            _, transaction = self._delayed.popleft()
            arrived.append(replace(transaction, delay_s=t_s - transaction.t_s))
        cut = any(fault.kind in ("cut", "kill") for fault in active)
        self._faulted |= cut or bool(self._delayed)
        return [] if cut else arrived

    def _garbled(self, data: bytes) -> bytes:
        garbled = bytearray(data)
        for bit in self._rng.choice(8 * len(data), FLIPPED_BITS, replace=False).tolist():
            garbled[bit // 8] ^= 1 << bit % 8
        return bytes(garbled)
