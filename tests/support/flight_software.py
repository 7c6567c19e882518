"""The flight software under test: in a thread, behind two queues, or as a process."""

import itertools
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from hil.loop.connection import Connection, LinkSettings
from hil.loop.inline import QueueEnd
from hil.loop.session import Session
from onboard.link.codec import decode, encode
from onboard.link.zeromq.ends import OnboardEnd
from onboard.runtime.runner import Runner


@contextmanager
def serving(end=OnboardEnd, **link_options):
    stop = threading.Event()
    with end("tcp://127.0.0.1:*", **link_options) as link:
        thread = threading.Thread(target=Runner(link).serve, args=[lambda: not stop.is_set()])
        thread.start()
        try:
            yield link.url
        finally:
            stop.set()
            thread.join()


@contextmanager
def session_with(link, **settings):
    with Connection(LinkSettings(link, **settings)) as connection:
        yield Session(connection)


@contextmanager
def started(*options, link="tcp://127.0.0.1:*", code=None, within=(), **more):
    """The flight program, and where it listens. `code` is run in its process beforehand."""
    program = ["-c", f"{code}\nimport onboard.__main__"] if code else ["-m", "onboard"]
    command = [*within, sys.executable, *program, *map(str, options), f"--link={link}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes | more) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


class QueuedRunner:
    """A runner on a link of two queues, which works only when told to."""

    def __init__(self, **options):
        self.link = QueueEnd(deque(), deque())
        self.runner = Runner(self.link, **options)

    def post(self, message, pixels=None, number=0):
        self.link.inbox.append(
            (message if type(message) is bytes else encode(message, number), pixels)
        )

    def answers(self):
        """To all that has been posted."""
        while self.link.inbox:
            self.runner.step(0)
        answers = [decode(data)[0] for data, _ in self.link.outbox]
        self.link.outbox.clear()
        return answers

    def ask(self, message, pixels=None, number=0):
        self.post(message, pixels, number)
        return self.answers()[0]


def answer(link, timeout_s=120):
    assert link.wait(timeout_s)
    return decode(link.receive()[0])[0]


def next_of(kind, link, such=lambda _: True):
    """The next such message, passing over any others."""
    for _ in range(100_000):
        if isinstance(message := answer(link), kind) and such(message):
            return message
    raise AssertionError("it never came")


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it never happened")


def children_of(pid):
    return [int(each) for each in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def resident_bytes_of(pid, key="VmRSS:"):
    return int(Path(f"/proc/{pid}/status").read_text().split(key)[1].split()[0]) * 1024


def peak_bytes_of(pid):
    return resident_bytes_of(pid, "VmHWM:")


class Clocks:
    """The next inline run's. Each look at them takes 10 µs, and more where a test says so."""

    def __init__(self, monkeypatch, target, stalls=(), step_ns=10_000):
        self.wall_ns = self.cpu_ns = 0
        self.step_ns, calls, stalls = step_ns, itertools.count(), dict(stalls)
        owner, name = target
        real = getattr(owner, name)

        def stalling(*arguments):
            wall_ns, cpu_ns = stalls.get(next(calls), (0, 0))
            self.wall_ns, self.cpu_ns = self.wall_ns + wall_ns, self.cpu_ns + cpu_ns
            return real(*arguments)

        monkeypatch.setattr(owner, name, stalling)
        clocks = self.wall, lambda: self.cpu_ns
        monkeypatch.setattr("hil.loop.inline.Runner", partial(Runner, clocks=clocks))

    def wall(self):
        self.wall_ns, self.cpu_ns = self.wall_ns + self.step_ns, self.cpu_ns + self.step_ns
        return self.wall_ns
