"""Who may talk to the module over ZeroMQ, and how much. Everything here stays on loopback."""

import shutil
import socket
import struct
from contextlib import suppress

import numpy as np
import pytest

from onboard import InputError, LinkError
from onboard.interface.messages import Frame, Hello, Ready
from onboard.interface.telemetry import Counters, Poll
from onboard.link.codec import encode
from onboard.link.zeromq.addresses import is_local
from onboard.link.zeromq.ends import GroundEnd, OnboardEnd
from onboard.link.zeromq.keys import make_keys
from tests.support.cables import Cable
from tests.support.flight_software import answer, serving, wait_until
from tests.support.scenes import scene


@pytest.fixture
def keys(tmp_path):
    make_keys(tmp_path / "keys")
    return tmp_path / "keys"


def test_listening_beyond_loopback_needs_keys_or_a_flag():
    with pytest.raises(LinkError, match=r"--keys.*--allow-remote"):
        OnboardEnd("tcp://*:5750")


def test_keys_are_private_and_never_replaced(keys):
    assert {path.stat().st_mode & 0o077 for path in (keys, *keys.iterdir())} == {0}
    with pytest.raises(InputError, match="already there"):
        make_keys(keys)


@pytest.mark.parametrize("text", ["", 'public-key = "short"\nsecret-key = "short"', "\x00\xff"])
def test_a_damaged_key_is_named(text, keys):
    (keys / "onboard.key_secret").write_text(text)
    with pytest.raises(InputError, match=r"onboard\.key_secret: it is not a key"):
        OnboardEnd("tcp://127.0.0.1:*", keys=keys)


def test_only_the_grounds_own_key_gets_a_command_through(keys, tmp_path):
    make_keys(other := tmp_path / "other")
    shutil.copytree(other, impostor := tmp_path / "impostor")
    shutil.copy(keys / "onboard.key", impostor)  # which is public
    with (
        serving(keys=keys) as url,
        GroundEnd(url) as plain,
        GroundEnd(url, other) as stranger,
        GroundEnd(url, impostor) as pretender,
        GroundEnd(url, keys) as ground,
    ):
        for wrong in (plain, stranger, pretender):
            with suppress(LinkError):  # it may have been hung up on already
                wrong._socket.sndtimeo = 0
                wrong.send(encode(scene().setup))
        assert not any(wrong.wait(0.2) for wrong in (plain, stranger, pretender))
        ground.send(encode(Frame(0, 0.0, 8)))
        assert "before any Configure" in answer(ground).reason
        ground.send(encode(scene().setup))
        assert answer(ground) == Ready()


def test_an_oversized_message_is_hung_up_on_before_its_body_is_sent():
    with serving() as url, socket.create_connection(("127.0.0.1", url.split(":")[2]), 60) as peer:
        greeting = b"\xff" + bytes(8) + b"\x7f\3\0" + b"NULL".ljust(52, b"\0")
        ready = b"\5READY\x0bSocket-Type" + struct.pack(">I", 6) + b"DEALER"
        hello = encode(Hello("by hand"))
        parts = greeting, bytes([4, len(ready)]) + ready, bytes([0, len(hello)]) + hello
        for part, awaited in zip(parts, (b"ROUTER", b"", b"peewit"), strict=True):
            peer.sendall(part)
            heard = b""
            while awaited not in heard:
                more = peer.recv(4096)
                assert more
                heard += more
        peer.sendall(b"\2" + struct.pack(">Q", (16 << 20) + 1))  # a length, and nothing more
        with suppress(ConnectionResetError):
            assert b"Refusal" not in b"".join(iter(lambda: peer.recv(4096), b""))
        with GroundEnd(url) as ground:
            ground.send(encode(Poll()))
            assert answer(ground).counters == Counters()


def test_a_camera_whose_frames_could_never_arrive_is_refused_beforehand():
    with serving(max_part_bytes=100_000) as url, GroundEnd(url) as ground:
        ground.send(encode(scene().setup), np.zeros(0))
        assert "--max-frame-mb" in answer(ground).reason


def test_the_largest_frame_arrives_with_keys(keys):
    frame = np.arange(4 << 20, dtype="<u4").view(np.uint8)
    with OnboardEnd("tcp://127.0.0.1:*", keys=keys) as end, GroundEnd(end.url, keys) as ground:
        ground.send(b"head", frame)
        assert end.wait(120)
        assert tuple(map(bytes, end.receive())) == (b"head", frame.tobytes())


def has_ipv6():
    with suppress(OSError), socket.create_server(("::1", 0), family=socket.AF_INET6):
        return True


needs_ipv6 = pytest.mark.skipif(not has_ipv6(), reason="this machine has no IPv6 loopback")


@pytest.mark.parametrize("host", ["localhost", pytest.param("[::1]", marks=needs_ipv6)])
def test_a_host_name_and_an_ipv6_address_work_at_both_ends(host):
    with OnboardEnd(f"tcp://{host}:*") as end:
        for url in (end.url, f"tcp://{host}:{end.url.rpartition(':')[2]}"):
            with GroundEnd(url) as ground:
                ground.send(encode(Poll()))
                assert answer(end) == Poll()


def resolving_to(*addresses):
    return lambda *_, **__: [(0, 0, 0, "", (each, 0)) for each in addresses]


@needs_ipv6
def test_a_name_is_listened_on_at_all_its_addresses_and_is_local_only_if_they_all_are(monkeypatch):
    monkeypatch.setattr("socket.getaddrinfo", resolving_to("::1", "127.0.0.1"))
    with OnboardEnd("tcp://board:*") as end:
        for host in ("127.0.0.1", "[::1]"):
            with GroundEnd(f"tcp://{host}:{end.url.rpartition(':')[2]}") as ground:
                ground.send(encode(Poll()))
                assert answer(end) == Poll()
    monkeypatch.setattr("socket.getaddrinfo", resolving_to("127.0.0.1", "192.0.2.7"))
    assert not is_local("tcp://board:5750")


@pytest.mark.parametrize("name", [b"", b"a listener"])
def test_a_listener_whose_connection_is_cut_hears_again_without_a_word(name):
    def is_heard():
        end.wait(0)
        end.send_to_listener(encode(Ready()))
        return listener.wait(0.01)

    with (
        OnboardEnd("tcp://127.0.0.1:*") as end,
        Cable(end.url) as cable,
        GroundEnd(cable.url, name=name) as listener,
    ):
        listener.send(encode(Hello("a listener")))
        answer(end)
        for _ in range(2):
            cable.cut()
            cable.mend()
            wait_until(is_heard)
            while listener.wait(0.05):
                assert answer(listener) == Ready()
