"""A conversation with an onboard module, in which every wait has an end."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from hil.loop.process import OnboardProcess
from hil.loop.ticks import Tick
from onboard import __version__
from onboard.link.errors import InputError, LinkError
from onboard.link.flight import Commands, Equip
from onboard.link.messages import Configure, Frame, Hello, Message, Pose, Ready, Refusal, Timing
from onboard.link.zeromq import DEFAULT_URL, GroundEnd

M = TypeVar("M", bound=Message)

SILENCE_S = 5.0  # longer than this, and a module that owes an answer is taken for dead
START_S = 60.0
COMPILE_S = 900.0  # a small board's first compile
LIVENESS_S = 0.1


class Session:
    def __init__(self, link: GroundEnd, check_alive: Callable[[], None], url: str) -> None:
        self._link, self._check_alive, self._url = link, check_alive, url

    def greet(self, timeout_s: float) -> None:
        self._link.send(Hello(f"peewit {__version__}"))
        self.expect(Hello, timeout_s)

    def configure(self, setup: Configure | Equip) -> None:
        self._link.send(setup)
        self.expect(Ready, COMPILE_S)

    def send(self, tick: Tick) -> None:
        for message in tick.messages():
            shot = tick.shot if isinstance(message, Frame) else None
            self._link.send(message, shot.pixels if shot else None)

    def answers_to(self, tick: Tick) -> tuple[Message, ...]:
        """The next answers, which are a later frame's if this tick's was passed over."""
        kinds: list[type[Message]] = [Ready] if tick.program else []
        kinds += [Commands, Timing] if tick.moment else []
        kinds += [Pose, Timing] if tick.shot else []
        return tuple(self.expect(kind) for kind in kinds)

    def has_answer(self, timeout_s: float) -> bool:
        """Wait, and meanwhile watch that the other end is still there."""
        end = time.monotonic() + timeout_s
        while not self._link.wait(min(end - time.monotonic(), LIVENESS_S)):
            self._check_alive()
            if time.monotonic() >= end:
                return False
        return True

    def expect(self, kind: type[M], timeout_s: float = SILENCE_S) -> M:
        if not self.has_answer(timeout_s):
            raise LinkError(f"no onboard module at {self._url} has answered in {timeout_s:g} s")
        message = self._link.receive()
        if isinstance(message, Refusal):
            raise InputError(f"the onboard module refused a message: {message.reason}")
        if not isinstance(message, kind):
            raise LinkError(f"expected {kind.__name__} and got {type(message).__name__}")
        return message


@contextmanager
def open_session(link: str) -> Iterator[Session]:
    """`link` is "zmq" to start an onboard process, or the URL of one that is running."""
    if link != "zmq" and "://" not in link:
        raise InputError(f"--link {link}: give zmq, or a URL such as {DEFAULT_URL}")
    with ExitStack() as stack:
        process = stack.enter_context(OnboardProcess()) if link == "zmq" else None
        url = process.url if process else link
        end = stack.enter_context(GroundEnd(url))
        session = Session(end, process.check if process else lambda: None, url)
        session.greet(START_S if process else SILENCE_S)
        yield session
