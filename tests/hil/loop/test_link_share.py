"""The link's share is taken from a round trip, and software cannot add to it.

Every bound here is one that a slow machine cannot break.
"""

import socket
import threading
import time
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import pytest

import hil
from hil.loop.link_share import network_turn_s
from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate
from tests.support.examples import compiled_controller
from tests.support.files import NO_DEADLINE_MS, columns
from tests.support.impostor import impostor, verdict

DELAY_S = 0.02


@contextmanager
def distant(url):
    """The same address, with a delay in each direction."""

    def carry(source, sink):
        with suppress(OSError), source:
            while data := source.recv(1 << 16):
                time.sleep(DELAY_S)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while near := server.accept()[0]:
                far = socket.create_connection(("127.0.0.1", urlsplit(url).port))
                for ends in (near, far), (far, near):
                    threading.Thread(target=carry, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        yield f"tcp://127.0.0.1:{server.getsockname()[1]}"
        server.shutdown(socket.SHUT_RDWR)


def test_a_networks_delay_is_measured():
    with impostor() as url, distant(url) as far_url:
        assert network_turn_s(far_url) >= 2 * DELAY_S


def test_software_that_is_slow_to_answer_everything_has_no_share_in_the_link():
    def slowly(_):
        time.sleep(0.25)

    source = simulate(load_scenario("cubesat", duration_s=0.2))
    with impostor(Hello=slowly, Health=slowly, Ready=slowly, Commands=slowly) as url:
        summary = verdict(source, url)
    assert summary.latency_us["p50"] + summary.link_share_us["turn"] >= 250_000
    assert summary.deadline_misses == 2


@pytest.mark.trial
def test_a_serial_lines_share_is_its_bytes_at_the_baud_rate(tmp_path):
    command = compiled_controller(tmp_path)
    loop = hil.Loop("serial", "realtime", NO_DEADLINE_MS, baud=115_200, software=command)
    summary = hil.run("cubesat", tmp_path / "out", duration_s=0.5, loop=loop)
    link_us, size = columns(tmp_path / "out/frames.csv", "link_us", "link_bytes").T
    assert summary.link_share_us["kilobyte"] == round(1000 * 10 / 115_200 * 1e6, 1)
    assert all(link_us >= size * 10 / 115_200 * 1e6 - 1)
