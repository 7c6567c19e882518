"""The thin layer around the cycle that owns the link, the clock and the frame buffer."""

import gc
import math
import time
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from onboard.interface.control import Abort, Commands, Equip, Readings
from onboard.interface.errors import InputError, require
from onboard.interface.messages import (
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
from onboard.interface.program import Program
from onboard.interface.software import software_id
from onboard.interface.telemetry import Board, Counters, Halt, Health, Poll
from onboard.kernels.record import Bytes
from onboard.link.codec import CorruptError, decode, encode
from onboard.link.end import End
from onboard.runtime import realtime, systemd
from onboard.runtime.cycle import Cycle
from onboard.runtime.stopwatch import Clock, Stopwatch
from onboard.runtime.store import Store

if TYPE_CHECKING:
    from onboard.runtime.capture import Capture

Handler = Callable[[Any, Bytes], Message]  # of a message and its pixels

SOFTWARE = software_id("onboard")
NO_PIXELS = np.zeros(0, np.uint8)
IDLE_S = 0.05  # the longest wait before looking at the time
BEAT_S = 1.0
MAX_SUPERSEDED = 64  # frames in a row, so that a flood cannot keep it from answering any
READOUT_SLACK = 1 << 18  # bytes: windows overlap, and so may add up to more than a small frame
OUT_OF_MEMORY = "it ran out of memory; use a camera with fewer pixels, or allow it more memory"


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
        self._handlers = self._dispatch_table()
        self._buffer, self._counters = NO_PIXELS, Counter[str]()
        self._watch = Stopwatch(*clocks)  # of the message in hand
        self._watch_of_reading = Stopwatch(*clocks)  # of the frame whose readout is awaited
        self._waiting: tuple[Frame, int] | None = None  # with the size of its pixels in the buffer
        self._sent = self._received = self._dropped = self._superseded = 0
        self._started_s = self._beat_at_s = time.monotonic()
        self._greeted = self._lockstep = False
        self._silence_s = self._silent_at_s = math.inf

    def serve(self, going: Callable[[], bool]) -> None:
        """Answer messages for as long as `going` says. Of frames that queue, take the newest."""
        while going():
            self.step(IDLE_S)

    def step(self, timeout_s: float) -> None:
        """Deal with the next message, if one comes in time, and with whatever else is due."""
        if self._waiting or self._link.wait(timeout_s):
            self._receive()
        self._housekeeping()

    def serve_camera(self, camera: "Capture", going: Callable[[], bool]) -> None:
        """Take frames from a device instead, and send the answers to whoever last spoke."""
        next_frame = 0
        while going():
            self.step(0.0)
            captured = None if self._link.wait(0.0) else camera.take(IDLE_S / 10)
            if captured and self._buffer.size:
                self._count_dropped(captured.frame - next_frame)
                self._watch, frame = Stopwatch(*self._clocks), Frame(*captured[:2], 8)
                answer = self.answer(frame, captured.pixels.reshape(-1))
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
        """Take up the saved configuration. Raises if it cannot be used."""
        for saved in self._store.load() if self._store else ():
            if isinstance(saved, Program):
                self._cycle.resume(saved)
            elif isinstance(saved, Configure):
                self._configure(saved)
            elif isinstance(saved, Equip):
                self._equip(saved)
            else:
                raise InputError("it is damaged")
            self._counters["restarts"] = 1

    def answer(self, message: Message, pixels: Bytes = NO_PIXELS) -> Message:
        """Carry out one message. What is refused changes nothing."""
        try:
            if not (handler := self._handlers.get(type(message))):
                raise InputError(f"the module takes no {type(message).__name__} message")
            return handler(message, pixels)
        except InputError as error:
            return Refusal(str(error))
        except MemoryError:
            return Refusal(OUT_OF_MEMORY)

    def _dispatch_table(self) -> dict[type, Handler]:
        """What is done with each `Question`."""
        cycle, saved = self._cycle, self._then_save
        return {
            Hello: self._greet,
            Poll: lambda *_: self._health(polled=True),
            Configure: saved(lambda setup: self._configure(self._within_link_limit(setup))),
            Equip: saved(self._equip),
            Program: saved(cycle.load),
            Abort: saved(lambda _: cycle.abort()),
            Frame: cycle.track,
            Readout: cycle.continue_readout,
            Readings: lambda readings, _: cycle.control(readings),
        }

    def _then_save(self, carry_out: Callable[[Any], None]) -> Handler:
        """For a message that changes the configuration, which is saved before `Ready` is sent."""

        def handler(message: Message, _pixels: Bytes) -> Ready:
            carry_out(message)
            try:
                if self._store:
                    self._store.save(self._cycle.configuration)
            except OSError:  # a full disk is no reason to stop flying
                self._counters["failed_saves"] += 1
            return Ready()

        return handler

    def _greet(self, hello: Hello, _pixels: Bytes) -> Hello:
        self._greeted, self._lockstep, self._silent_at_s = True, hello.lockstep, math.inf
        return Hello(SOFTWARE, hello.lockstep, self._board)

    def _within_link_limit(self, setup: Configure) -> Configure:
        size, most = setup.camera.width * setup.camera.height, self._link.max_part_bytes
        require(size <= most, f"its frames are over the module's --max-frame-mb {most >> 20}")
        return setup

    def _configure(self, setup: Configure) -> None:
        size = 2 * setup.camera.width * setup.camera.height
        size = size * (1 + setup.windows) + READOUT_SLACK * setup.windows
        try:
            buffer = np.ones(size, np.uint8)  # first, so that failing to get it changes nothing
            self._cycle.configure(setup)
        except MemoryError:  # a saved configuration does not come through `answer`
            raise InputError(OUT_OF_MEMORY) from None
        self._buffer, self._dropped = buffer, 0
        self._freeze_heap()

    def _equip(self, equipment: Equip) -> None:
        self._cycle.equip(equipment)
        self._silence_s, self._silent_at_s = equipment.silence_s, math.inf
        self._freeze_heap()

    def _freeze_heap(self) -> None:
        """So that no later collection walks the compiler's objects."""
        if self._board.collector_off:
            gc.collect()
            gc.freeze()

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
            self._settle_waiting(superseded=size > 0 or behind)
            watch.start()
        self._watch = watch
        if refusal:
            self._send(refusal)
        elif isinstance(message, Frame) and self._may_drop(message, size):
            watch.stop()
            self._waiting = message, size
        else:
            self._reply_to(message, size)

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

    def _may_drop(self, frame: Frame, size: int) -> bool:
        droppable = size > 0 and not frame.hints and self._superseded < MAX_SUPERSEDED
        return droppable and not self._lockstep and self._link.wait(0.0)

    def _settle_waiting(self, superseded: bool) -> None:
        assert self._waiting
        (frame, size), self._waiting = self._waiting, None
        if superseded:
            self._dropped, self._superseded = self._dropped + 1, self._superseded + 1
            self._send(Refusal(f"frame {frame.frame} gave way to a newer one", "superseded"))
        else:
            self._watch.start()
            self._reply_to(frame, size)

    def _count_dropped(self, count: int) -> None:
        self._dropped += count
        self._counters["superseded"] += count

    def _reply_to(self, message: Message, size: int) -> None:
        answer: Message
        if size > self._buffer.size > 0:
            answer = Refusal(f"{size} bytes of pixels are more than the camera has")
        else:
            answer = self.answer(message, self._buffer[:size])
        if isinstance(answer, Pose | Read):
            self._superseded = 0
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

    def _housekeeping(self) -> None:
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
        counters = Counters(**self._counters + self._cycle.faults, **self._link.counters)
        uptime_s = time.monotonic() - self._started_s
        return Health(uptime_s, time.process_time(), *realtime.memory_bytes(), counters, polled)
