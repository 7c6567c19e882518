"""What the link adds to a frame, against a bare ZeroMQ echo between two processes."""

import subprocess
import sys
import time

import numpy as np
import pytest
import zmq

from hil.formats.footage.frames import CameraFrame
from hil.sources.injector import Injector
from hil.sources.steps import TimeStep
from tests.support.flight_software import session_with
from tests.support.scenes import scene

ECHO = """
import sys, zmq
socket = zmq.Context().socket(zmq.ROUTER)
print(socket.bind_to_random_port("tcp://127.0.0.1"), flush=True)
while True:
    peer, wanted, pixels = socket.recv_multipart(copy=False)
    socket.send_multipart([peer, pixels if wanted.bytes == b"all" else bytes(650)], copy=False)
"""


@pytest.mark.benchmark(group="link")
def test_a_frames_round_trip_less_processing_is_within_half_again_of_an_echo(benchmark, figures):
    scenario = scene(duration_s=10)
    steps = [
        TimeStep(k, t.t_s, CameraFrame(k, t.t_s, pixels))
        for k, (t, pixels) in enumerate(scenario.frames())
    ]
    times = {"peewit": [], "all": [], "answer": []}
    with (
        subprocess.Popen([sys.executable, "-c", ECHO], stdout=subprocess.PIPE) as echo,
        zmq.Context() as context,
        context.socket(zmq.DEALER) as socket,
        session_with("zmq") as session,
    ):
        socket.connect(f"tcp://127.0.0.1:{int(echo.stdout.readline())}")

        def heat():
            session.greet()
            session.configure(scenario.setup)
            for step in Injector().inject(steps):
                began_s = time.perf_counter()
                session.send(*step.transactions)
                (answered,) = session.answered()
                times["peewit"].append(time.perf_counter() - began_s - answered.processing_s)
                for wanted in ("all", "answer"):
                    began_s = time.perf_counter()
                    socket.send_multipart([wanted.encode(), step.frame.pixels], copy=False)
                    socket.recv(copy=False)
                    times[wanted].append(time.perf_counter() - began_s)

        try:
            benchmark.pedantic(heat, rounds=5)
        finally:
            echo.kill()
    ours, whole, short = (float(np.median(each)) for each in times.values())
    figures("round trip of a 640×480 frame, less processing, answers decoded", ours * 1e6, "µs")
    figures("  over a bare echo of the frame", ours / whole, "×")
    figures("  over one that sends back only as many bytes as a pose", ours / short, "×")
    assert ours / whole < 1.5
