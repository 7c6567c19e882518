"""Onboard modules under test: one in a thread with a chosen clock, and looks at a process."""

import threading
import time
from collections import deque
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hil.loop.connection import Connection, Route
from hil.loop.inline import QueueEnd
from hil.loop.session import Session
from onboard.link.codec import decode, encode
from onboard.link.zeromq import OnboardEnd
from onboard.runner import Runner


@contextmanager
def serving(clocks=(time.perf_counter_ns, time.thread_time_ns), **link_options):
    stop = threading.Event()
    with OnboardEnd("tcp://127.0.0.1:*", **link_options) as link:
        thread = threading.Thread(
            target=Runner(link, clocks=clocks).serve, args=[lambda: not stop.is_set()]
        )
        thread.start()
        try:
            yield link.url
        finally:
            stop.set()
            thread.join()


@contextmanager
def session_with(link, **route):
    with Connection(Route(link, **route)) as connection:
        yield Session(connection)


class Bench:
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
            self.runner.turn(0)
        answers = [decode(data)[0] for data, _ in self.link.outbox]
        self.link.outbox.clear()
        return answers

    def ask(self, message, pixels=None, number=0):
        self.post(message, pixels, number)
        return self.answers()[0]


def answer(link, timeout_s=120):
    assert link.wait(timeout_s)
    return decode(link.receive(np.zeros(0, np.uint8))[0])[0]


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
