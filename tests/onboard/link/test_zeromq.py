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
from onboard.link.zeromq.ends import GroundEnd, OnboardEnd
from onboard.link.zeromq.keys import make_keys
from tests.support.flight_software import answer, serving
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
