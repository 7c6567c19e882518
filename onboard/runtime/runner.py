"""The thin layer around the cycle that owns the link and the clock."""

import gc
import math
import secrets
import time
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from onboard.interface.control import Abort, Commands, Equip, Readings, State
from onboard.interface.errors import InputError, require
from onboard.interface.messages import (
    Configure,
    Frame,
    Hello,
    Message,
    Picture,
    Pose,
    Read,
    Readout,
    Ready,
    Refusal,
)
from onboard.interface.program import Program
from onboard.interface.software import flight_software_id
from onboard.interface.telemetry import (
    CONTROL,
    REPLY,
    TRACK,
    Board,
    Counters,
    Halt,
    Health,
    Overview,
    Poll,
    Snapshot,
    Watch,
)
from onboard.kernels.record import Bytes
from onboard.link.codec import CorruptError, decode, encode
from onboard.link.end import End
from onboard.runtime import realtime, systemd
from onboard.runtime.cycle import Cycle
from onboard.runtime.orders import OUT_OF_MEMORY, Orders
from onboard.runtime.own_camera import OwnCamera
from onboard.runtime.session import Session
from onboard.runtime.stopwatch import Clock, Stopwatch
from onboard.runtime.store import Store
from onboard.runtime.wire.codec import PlainCodec
from onboard.runtime.wire.reading import DEEP_FRAME, OTHER, READINGS

if TYPE_CHECKING:
    from onboard.runtime.capture.feed import Feed

Handler = Callable[[Any, Bytes], Message]  # of a message and its pixels

SOFTWARE = flight_software_id()
NO_PIXELS = np.zeros(0, np.uint8)
IDLE_S = 0.05  # the longest wait before looking at the time
BEAT_S = 1.0
MAX_SUPERSEDED = 64  # frames in a row, so that a flood cannot keep it from answering any


class Runner:
    def __init__(
        self,
        link: End,
        board: Board | None = None,
        store: Store | None = None,
        clocks: tuple[Clock, Clock] = (time.perf_counter_ns, time.thread_time_ns),
        feed: "Feed | None" = None,
        cycle: Callable[[Callable[[int], None]], Cycle] = Cycle,
    ) -> None:
        """`clocks` give the time, and the time spent on a core. `feed` is its own camera's."""
        self._link, self._board = link, board or realtime.as_found()
        self._clocks, self._cycle = clocks, cycle(lambda stage: self._watch.enter(stage))
        self._codec, self._counters = PlainCodec(), Counter[str]()
        self._session, self._start_id = Session(link, self._counters), secrets.randbits(32)
        self._camera = OwnCamera(feed, self._cycle, self._session, self._codec) if feed else None
        if feed:
            link.wake_on(feed.capture.bell)
        self._orders = Orders(
            self._cycle, self._camera, store, self._counters, self._board.collector_off
        )
        self._handlers = self._dispatch_table()
        self._watch = Stopwatch(*clocks)  # of the message in hand
        self._watch_of_reading = Stopwatch(*clocks)  # of the frame whose readout is awaited
        self._waiting: tuple[Frame, Bytes] | None = None  # with its pixels
        self._dropped = self._superseded = 0
        self._started_s = self._beat_at_s = time.monotonic()
        self._greeted = self._lockstep = self._owes_health = False
        self._silent_at_s = math.inf
        self._commander: bytes | None = None  # the peer that was last sent `Commands`
        self._state: State | None = None  # in those, until they are halted

    @property
    def is_configured(self) -> bool:
        return self._cycle.setup is not None

    @property
    def is_equipped(self) -> bool:
        return self._orders.silence_s < math.inf

    def serve(self, going: Callable[[], bool]) -> None:
        """Answer messages for as long as `going` says. Of frames that queue, take the newest."""
        while going():
            self.step(IDLE_S)

    def step(self, timeout_s: float) -> None:
        """Deal with the next message, if one comes in time, and with whatever else is due."""
        camera = self._camera
        if self._waiting or self._link.wait(min(timeout_s, camera.wait_s) if camera else timeout_s):
            self._receive()
        if camera and not self._waiting:
            self._watch = Stopwatch(*self._clocks)
            camera.step(self._watch)
        self._housekeeping()

    def stop(self) -> None:
        """Tell any actuators that were ever commanded to go idle."""
        self._halt()
        self._link.flush()

    def resume(self) -> None:
        """Take up the saved configuration. Raises if it cannot be used."""
        self._orders.resume()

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
        cycle, camera, orders = self._cycle, self._camera, self._orders
        return {
            Hello: self._greet,
            Poll: lambda *_: self._health(polled=True),
            Configure: self._configure,
            Equip: self._equip,
            Program: lambda program, _: orders.take(program),
            Abort: lambda abort, _: orders.take(abort),
            Frame: lambda frame, pixels: (camera or cycle).track(frame, pixels),
            Readout: cycle.continue_readout,
            Readings: lambda readings, _: (camera or cycle).control(readings),
            Watch: self._overview,
            Snapshot: self._picture,
        }

    def _greet(self, hello: Hello, _pixels: Bytes) -> Hello:
        self._greeted, self._lockstep, self._silent_at_s = True, hello.lockstep, math.inf
        self._owes_health = False
        return Hello(SOFTWARE, hello.lockstep, self._board)

    def _configure(self, setup: Configure, _pixels: Bytes) -> Ready:
        size, most = setup.camera.width * setup.camera.height, self._link.max_part_bytes
        require(
            size <= most or self._camera,
            f"its frames are over the module's --max-frame-mb {most >> 20}",
        )
        ready, self._dropped = self._orders.take(setup), 0
        return ready

    def _equip(self, equipment: Equip, _pixels: Bytes) -> Ready:
        ready, self._silent_at_s = self._orders.take(equipment), math.inf
        return ready

    def _receive(self) -> None:
        watch, pixels, refusal = Stopwatch(*self._clocks), NO_PIXELS, None
        try:
            data, part = self._link.receive()
            if not self._waiting and self._answer_plain(data, part, watch):
                return
            pixels = np.frombuffer(part, np.uint8)
            message, number = decode(data)
            refusal = self._session.check_order(message, number)
        except InputError as error:
            refusal = Refusal(
                str(error), "corrupt" if isinstance(error, CorruptError) else "invalid"
            )
        except MemoryError:
            refusal = Refusal(OUT_OF_MEMORY)
        sender = self._link.peer
        if self._waiting:
            watch.stop()
            # In closed loop, readings lie between any two frames of a backlog.
            behind = not refusal and isinstance(message, Readings) and self._link.wait(0.0)
            self._settle_waiting(superseded=pixels.size > 0 or behind)
            watch.start()
        self._watch, self._link.peer = watch, sender
        if not refusal and isinstance(message, Watch | Snapshot):
            self._reply_aside(message, sender)
            return
        self._session.peer = sender
        if refusal:
            self._session.send(refusal)
        elif isinstance(message, Frame) and self._may_drop(message, pixels):
            watch.stop()
            self._waiting = message, pixels
        else:
            self._reply_to(message, pixels)

    def _answer_plain(self, data: bytes, pixels: Any, watch: Stopwatch) -> bool:
        """A valid frame or readings, in its turn, is read and answered by kernels alone.

        If it is anything else, nothing has changed, and the rest of `_receive` deals with it.
        """
        codec, session, cycle = self._codec, self._session, self._cycle
        kind, number = codec.read(data)
        if kind == OTHER or not session.is_next(number):
            return False
        self._watch = watch
        if kind == READINGS:
            watch.enter(CONTROL)
            if len(pixels) or not (pilot := cycle.control_plain(codec.sensors)):
                return False
            watch.enter(REPLY)
            answer = codec.commands(session.next_number(), pilot)
        else:
            if self._camera or (not self._lockstep and self._link.wait(0.0)):
                return False
            watch.enter(TRACK)
            if not (state := cycle.track_plain(codec.frame, pixels, kind == DEEP_FRAME)):
                return False
            watch.enter(REPLY)
            answer, self._superseded = codec.pose(session.next_number(), state), 0
        watch.stop()
        self._link.send(answer)
        self._link.send(codec.timing(session.next_number(), watch, self._dropped))
        session.take(number)
        if kind == READINGS:
            self._note_commands(cycle.state)
            if self._camera:
                self._camera.note_readings(codec.inbox.sensors.t_s)
        return True

    def _may_drop(self, frame: Frame, pixels: Bytes) -> bool:
        droppable = pixels.size > 0 and self._superseded < MAX_SUPERSEDED
        droppable &= not (frame.hints or frame.pose)
        return droppable and not self._lockstep and self._link.wait(0.0)

    def _settle_waiting(self, superseded: bool) -> None:
        assert self._waiting
        (frame, pixels), self._waiting = self._waiting, None
        if superseded:
            self._dropped, self._superseded = self._dropped + 1, self._superseded + 1
            self._session.send(
                Refusal(f"frame {frame.frame} gave way to a newer one", "superseded")
            )
        else:
            self._watch.start()
            self._reply_to(frame, pixels)

    def _reply_aside(self, message: Message, sender: bytes) -> None:
        answer, camera = self.answer(message), self._camera
        pixels = camera.pixels if camera and isinstance(answer, Picture) else None
        self._session.send(answer, sender, pixels)

    def _reply_to(self, message: Message, pixels: Bytes) -> None:
        answer: Message
        if pixels.size > self._orders.most_pixel_bytes:
            answer = Refusal(f"{pixels.size} bytes of pixels are more than the camera has")
        else:
            answer = self.answer(message, pixels)
        if isinstance(answer, Pose | Read):
            self._superseded = 0
            if isinstance(message, Readout):
                self._watch.absorb(self._watch_of_reading)
        if isinstance(answer, Pose):
            self._send_timed(answer, answer.frame)
        elif isinstance(answer, Commands):
            self._send_timed(answer, answer.cycle)
            self._note_commands(answer.state)
        else:
            self._watch.stop()
            self._session.send(answer)
            if isinstance(answer, Read):
                self._watch_of_reading = self._watch

    def _send_timed(self, answer: Message, number: int) -> None:
        data = encode(answer, self._session.next_number())
        self._watch.stop()
        self._session.transmit(data)
        self._session.send(self._watch.timing(number, self._dropped, self._cycle.instructions))

    def _note_commands(self, state: State | None) -> None:
        self._commander, self._state = self._session.peer, state
        silence_s = self._orders.silence_s
        self._silent_at_s = math.inf if self._lockstep else time.monotonic() + silence_s

    def _halt(self) -> None:
        self._silent_at_s, self._state = math.inf, None
        if self._commander is not None:
            for peer in dict.fromkeys((self._commander, self._session.peer)):
                self._session.send(Halt(), peer)

    def _housekeeping(self) -> None:
        now_s = time.monotonic()
        if now_s >= self._silent_at_s:
            self._halt()
        if now_s >= self._beat_at_s and not self._waiting:
            self._beat_at_s = now_s + BEAT_S
            systemd.notify("WATCHDOG=1")
            if self._board.collector_off:
                gc.collect()  # between frames, and only of what was made since `gc.freeze`
            self._owes_health = self._greeted and not self._lockstep
        if self._owes_health and not (self._waiting or self._link.is_congested):
            self._owes_health = False
            self._session.send(self._health(polled=False))

    def _health(self, polled: bool) -> Health:
        counts = self._counters + self._cycle.faults + Counter(self._link.counters)
        counters = Counters(**counts + self._camera.faults if self._camera else counts)
        uptime_s = time.monotonic() - self._started_s
        return Health(uptime_s, time.process_time(), *realtime.memory_bytes(), counters, polled)

    def _overview(self, *_: object) -> Overview:
        self._session.add_watcher(self._link.peer)
        camera = self._camera.state if self._camera else None
        about = SOFTWARE, self._start_id, self._board, self._health(polled=True)
        return Overview(*about, self._orders.setup_crc, camera, self._state)

    def _picture(self, *_: object) -> Picture:
        if not self._camera:
            raise InputError("the module has no camera; start it with --capture")
        return self._camera.picture()
