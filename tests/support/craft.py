"""The rest of the craft, around a flight program with a camera."""

import itertools
import threading
from contextlib import contextmanager, suppress

from groundsim.scenes.world import World
from hil.sources.simulation import closed_loop
from onboard.interface.control import Commands
from onboard.interface.messages import Hello, Pose
from onboard.interface.telemetry import Halt, Health, Poll
from onboard.link.codec import encode
from tests.support.camera import MONOTONIC, laid_out
from tests.support.flight_software import answer, next_of, wait_until
from tests.support.flights import mission, program
from tests.support.scenes import release, scene

AT_REST = scene(duration_s=0.1, release=release((0, 0, 4), (20, 30, 0)))


class Bus:
    """The craft's sensors and wheels. Each cycle must be answered, and with no `Halt` before."""

    def __init__(self, link):
        self.link, self.poses = link, []
        scenario = mission("strips", strips=None, program=program(("nadir", 1e4)))
        self._steps = closed_loop(World(scenario))
        for message in (Hello("bus", lockstep=True), AT_REST.setup, scenario.equipment):
            link.send(encode(message))

    def cycle(self):
        readings = next(self._steps).readings
        self.link.send(encode(readings))
        while not isinstance(heard := answer(self.link), Commands):
            assert not isinstance(heard, Halt)
            self.poses += [heard] * isinstance(heard, Pose)
        assert heard.cycle == readings.cycle

    def fly_until(self, status):
        """Until a pose that was not already on its way has that status."""
        self.cycle()
        seen = len(self.poses)
        wait_until(lambda: self.cycle() or any(p.status in status for p in self.poses[seen:]))

    def counters(self):
        self.link.send(encode(Poll()))
        return next_of(Health, self.link).counters


@contextmanager
def streaming(hardware, fourcc="GREY"):
    """It sends frames whenever it is opened, until the block ends, and is then unplugged."""

    def stream():
        while not stopping.is_set():
            with suppress(OSError):
                hardware.opened()
                for sequence in itertools.count():
                    data, flags = spoilt.pop() if spoilt else (frames[sequence % len(frames)], 0)
                    hardware.send(data, sequence, flags=flags | MONOTONIC)
                    if stopping.wait(1 / 30):
                        return

    frames = [laid_out(fourcc, pixels)[0] for _, pixels in AT_REST.frames()]
    spoilt, stopping, thread = [], threading.Event(), threading.Thread(target=stream, daemon=True)
    thread.start()
    try:
        yield spoilt
    finally:
        stopping.set()
        thread.join(5)
        hardware.unplug()
