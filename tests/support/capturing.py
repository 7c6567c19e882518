"""Reads a camera in a process of its own, since the driver must be loaded before Python is.

It does only as it is asked, so no test that uses it depends on the clock.
"""

import pickle
import subprocess
import sys
import time
from collections import Counter

import numpy as np

from onboard.runtime.capture.clocks import FrameClock
from onboard.runtime.capture.device import Request, Size
from onboard.runtime.capture.thread import device_for


class Reader:
    """A call is made with `begin`, and `result` returns or raises whatever it did."""

    def __init__(self, environment):
        command = [sys.executable, __file__]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(command, env=environment, **pipes)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._process:
            self._process.kill()

    def begin(self, *call, **options):
        pickle.dump((call, options), self._process.stdin)
        self._process.stdin.flush()

    def result(self):
        if isinstance(result := pickle.load(self._process.stdout), Exception):
            raise result
        return result

    def call(self, *call, **options):
        self.begin(*call, **options)
        return self.result()


class _Camera:
    device = None

    def choose(self, device, **options):
        self.close()
        self.faults, self.clock = Counter(), FrameClock()
        self.device = device_for(Request(device, **options), self.faults)

    def open(self, width=640, height=480):
        self.close()
        self.out = np.zeros(2 * width * height, np.uint8)
        try:
            self.device.open(Size(width, height))
        except Exception:
            self.close()
            raise
        self.clock.restart()
        return self.device.mode

    def read(self):
        shot = self.device.read(self.out, 300)
        return shot, self.clock.stamp(shot, time.monotonic_ns(), self.device.period_s)

    def counted(self):
        return dict(+self.faults)

    def close(self):
        if self.device:
            self.device.close()


if __name__ == "__main__":
    camera = _Camera()
    while True:
        (name, *arguments), options = pickle.load(sys.stdin.buffer)
        try:
            result = getattr(camera, name)(*arguments, **options)
        except Exception as error:
            result = error
        pickle.dump(result, sys.stdout.buffer)
        sys.stdout.buffer.flush()
