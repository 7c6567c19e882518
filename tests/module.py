"""Onboard modules under test: one in a thread with a chosen clock, and looks at a process."""

import threading
import time
from contextlib import contextmanager
from pathlib import Path

from onboard.link.zeromq import OnboardEnd
from onboard.runner import Runner


@contextmanager
def serving(clock=time.perf_counter_ns):
    stop = threading.Event()
    with OnboardEnd("tcp://127.0.0.1:*") as link:
        thread = threading.Thread(
            target=Runner(link, clock).serve, args=[lambda: not stop.is_set()]
        )
        thread.start()
        try:
            yield link.url
        finally:
            stop.set()
            thread.join()


def children_of(pid):
    return [int(each) for each in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def peak_bytes_of(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
