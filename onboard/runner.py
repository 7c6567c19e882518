"""The thin layer around the cycle that owns the link, the clock and the frame buffer."""

import gc
import math
import time
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from onboard import __version__
from onboard.board import realtime, systemd
from onboard.board.stopwatch import Clock, Stopwatch
from onboard.board.store import Store
from onboard.cycle import Cycle
from onboard.link.codec import CorruptError, decode, encode
from onboard.link.end import End
from onboard.link.errors import InputError, require
from onboard.link.flight import Abort, Commands, Equip, Readings
from onboard.link.messages import (
    Configure,
    Frame,
    Hello,
    Message,
    Pose,
    Read,
    Readout,
    Ready,
    Refusal,
)
from onboard.link.program import Program
from onboard.link.telemetry import Board, Counters, Halt, Health, Poll

if TYPE_CHECKING:
    from onboard.capture import Capture

IDLE_S = 0.05  # the longest wait before looking at the time
BEAT_S = 1.0
MAX_PASSED_OVER = 64  # frames in a row, so that a flood cannot keep it from answering any
READOUT_SLACK = 1 << 18  # bytes: windows overlap, and so may add up to more than a small frame


class Runner:
    def __init__(
        self,
        link: End,
        board: Board | None = None,
        store: Store | None = None,
        clocks: tuple[Clock, Clock] = (time.perf_counter_ns, time.thread_time_ns),
    ) -> None:
        """`clocks` give the time, and the time spent on a core."""
        self._link, self._board, self._store = link, board or realtime.as_found(), store
        self._clocks, self._cycle = clocks, Cycle(lambda stage: self._watch.enter(stage))
        self._buffer, self._counters = np.zeros(0, np.uint8), Counter[str]()
        self._watch = Stopwatch(*clocks)  # of the message in hand
        self._watch_of_reading = Stopwatch(*clocks)  # of the frame whose readout is awaited
        self._waiting: tuple[Frame, int] | None = None  # with the size of its pixels in the buffer
        self._sent = self._received = self._dropped = self._passed_over = 0
        self._started_s = self._beat_at_s = time.monotonic()
        self._greeted = self._lockstep = False
        self._silence_s = self._silent_at_s = math.inf

    def serve(self, going: Callable[[], bool]) -> None:
        """Answer messages for as long as `going` says. Of frames that queue, take the newest."""
        while going():
            self.turn(IDLE_S)

    def turn(self, timeout_s: float) -> None:
        """Deal with the next message, if one comes in time, and with whatever else is due."""
        if self._waiting or self._link.wait(timeout_s):
            self._receive()
        self._keep_house()

    def serve_camera(self, camera: "Capture", going: Callable[[], bool]) -> None:
        """Take frames from a device instead, and send the answers to whoever last spoke."""
        next_frame = 0
        while going():
            self.turn(0.0)
            captured = None if self._link.wait(0.0) else camera.take(IDLE_S / 10)
            if captured and self._buffer.size:
                self._count_dropped(captured.frame - next_frame)
                self._watch, frame = Stopwatch(*self._clocks), Frame(*captured[:2], 8)
                answer = self._cycle.handle(frame, captured.pixels.reshape(-1))
                if not isinstance(answer, Pose):
                    reason = answer.reason if isinstance(answer, Refusal) else "it has no readout"
                    raise InputError(f"the camera cannot be used: {reason}")
                if not self._link.is_congested:
                    self._send_timed(answer, frame.frame)
            next_frame = captured.frame + 1 if captured else next_frame

    def halt(self) -> None:
        """If actuators are being commanded, tell them to go idle."""
        if self._silent_at_s < math.inf:
            self._silent_at_s = math.inf
            self._send(Halt())

    def resume(self) -> None:
        """Take up the orders in the store. Raises if they cannot be used."""
        for orders in self._store.load() if self._store else ():
            if not isinstance(orders, Configure | Equip | Program):
                raise InputError("it is damaged")
            self._cycle.resume(orders)
            self._prepare_for(orders)
            self._counters["restarts"] = 1

    def obey(self, orders: Configure | Equip | Program | Abort) -> Message:
        """Carry out an order, and save it before saying so."""
        if isinstance(orders, Configure):
            size, most = orders.camera.width * orders.camera.height, self._link.max_part_bytes
            require(size <= most, f"its frames are over the module's --max-frame-mb {most >> 20}")
        answer = self._cycle.handle(orders, self._buffer)
        if isinstance(answer, Ready):
            self._prepare_for(orders)
            self._save()
        return answer

    def _prepare_for(self, orders: Message) -> None:
        if isinstance(orders, Configure):
            size = 2 * orders.camera.width * orders.camera.height
            size = size * (1 + orders.windows) + READOUT_SLACK * orders.windows
            self._buffer, self._dropped = np.ones(size, np.uint8), 0
        elif isinstance(orders, Equip):
            self._silence_s, self._silent_at_s = orders.silence_s, math.inf
        if self._board.collector_off and isinstance(orders, Configure | Equip):
            gc.collect()
            gc.freeze()  # so that no later collection walks the compiler's objects

    def _save(self) -> None:
        try:
            if self._store:
                self._store.save(self._cycle.orders)
        except OSError:  # a full disk is no reason to stop flying
            self._counters["failed_saves"] += 1

    def _receive(self) -> None:
        watch, size, refusal = Stopwatch(*self._clocks), 0, None
        try:
            data, size = self._link.receive(self._buffer)
            message, number = decode(data)
            refusal = self._check_order(message, number)
        except InputError as error:
            refusal = Refusal(
                str(error), "corrupt" if isinstance(error, CorruptError) else "invalid"
            )
        if self._waiting:
            watch.stop()
            # In closed loop, readings lie between any two frames of a backlog.
            behind = not refusal and isinstance(message, Readings) and self._link.wait(0.0)
            self._settle_waiting(passed_over=size > 0 or behind)
            watch.start()
        self._watch = watch
        if refusal:
            self._send(refusal)
        elif isinstance(message, Frame) and self._may_pass_over(message, size):
            watch.stop()
            self._waiting = message, size
        else:
            self._answer(message, size)

    def _check_order(self, message: Message, number: int) -> Refusal | None:
        """A message is carried out at most once. Number 0 is for one that is not numbered."""
        if isinstance(message, Hello) or (number and not self._received):
            self._received = number
        elif number > self._received:
            self._counters["missing"] += number - self._received - 1
            self._received = number
        elif number:
            return Refusal(f"message {number} follows {self._received}; is it a repeat?", "stale")
        return None

    def _may_pass_over(self, frame: Frame, size: int) -> bool:
        patient = size > 0 and not frame.hints and self._passed_over < MAX_PASSED_OVER
        return patient and not self._lockstep and self._link.wait(0.0)

    def _settle_waiting(self, passed_over: bool) -> None:
        assert self._waiting
        (frame, size), self._waiting = self._waiting, None
        if passed_over:
            self._dropped, self._passed_over = self._dropped + 1, self._passed_over + 1
            self._send(Refusal(f"frame {frame.frame} gave way to a newer one", "superseded"))
        else:
            self._watch.start()
            self._answer(frame, size)

    def _count_dropped(self, count: int) -> None:
        self._dropped += count
        self._counters["superseded"] += count

    def _answer(self, message: Message, size: int) -> None:
        try:
            answer = self._answer_to(message, self._buffer[:size], size)
        except InputError as error:
            answer = Refusal(str(error))
        if isinstance(answer, Pose | Read):
            self._passed_over = 0
            if isinstance(message, Readout):
                self._watch.absorb(self._watch_of_reading)
        if isinstance(answer, Pose):
            self._send_timed(answer, answer.frame)
        elif isinstance(answer, Commands):
            self._send_timed(answer, answer.cycle)
            self._silent_at_s = math.inf if self._lockstep else time.monotonic() + self._silence_s
        else:
            self._watch.stop()
            self._send(answer)
            if isinstance(answer, Read):
                self._watch_of_reading = self._watch

    def _answer_to(self, message: Message, pixels: NDArray[Any], size: int) -> Message:
        if size > pixels.size > 0:
            raise InputError(f"{size} bytes of pixels are more than the camera has")
        match message:
            case Frame() | Readings() | Readout():
                return self._cycle.handle(message, pixels)
            case Configure() | Equip() | Program() | Abort():
                return self.obey(message)
            case Hello():
                self._greeted, self._lockstep, self._silent_at_s = True, message.lockstep, math.inf
                return Hello(f"peewit {__version__}", message.lockstep, self._board)
            case Poll():
                return self._health(polled=True)
        return self._cycle.handle(message, pixels)

    def _send_timed(self, answer: Message, number: int) -> None:
        self._sent += 1
        data = encode(answer, self._sent)
        self._watch.stop()
        self._link.send(data)
        self._send(self._watch.timing(number, self._dropped))

    def _send(self, message: Message) -> None:
        if isinstance(message, Refusal):
            self._counters[message.cause] += 1
        self._sent += 1
        self._link.send(encode(message, self._sent))

    def _keep_house(self) -> None:
        now_s = time.monotonic()
        if now_s >= self._silent_at_s:
            self.halt()
        if now_s >= self._beat_at_s and not self._waiting:
            self._beat_at_s = now_s + BEAT_S
            systemd.notify("WATCHDOG=1")
            if self._board.collector_off:
                gc.collect()  # between frames, and only of what was made since `gc.freeze`
            if self._greeted and not (self._lockstep or self._link.is_congested):
                self._send(self._health(polled=False))

    def _health(self, polled: bool) -> Health:
        counters = Counters(**self._counters + self._cycle.faults, **self._link.troubles)
        uptime_s = time.monotonic() - self._started_s
        return Health(uptime_s, time.process_time(), *realtime.memory_bytes(), counters, polled)
