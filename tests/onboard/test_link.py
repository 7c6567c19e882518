import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onboard import Hint, InputError, LinkError
from onboard.link.codec import decode, encode
from onboard.link.messages import Configure, Frame, Hello, Pose, Ready, Refusal, Timing
from onboard.link.zeromq import GroundEnd, OnboardEnd
from onboard.runner import Runner
from tests.module import serving
from tests.scenes import scene

SETUP = scene("chibis-m").setup
BLANK = np.zeros((480, 720), np.uint8)


def answer(link):
    assert link.wait(120)
    return link.receive()


@pytest.mark.parametrize("message", [SETUP, Frame(3, 0.1, 16, (Hint("a", 1.5, 2),)), Ready()])
def test_a_message_survives_the_wire(message):
    assert decode(encode(message, 7)) == (message, 7)


def test_the_wire_format_is_plain_msgpack():
    expected = [1, "Frame", 9, {"frame": 3, "t_s": 0.5, "bits": 8, "hints": []}]
    assert msgpack.unpackb(encode(Frame(3, 0.5, 8), 9)) == expected


@pytest.mark.parametrize(
    ("envelope", "reason"),
    [
        ([2, "Hello", 1, {}], "protocol version 2"),
        ([1, "Launch", 1, {}], "unknown type"),
        ([1, "Frame", 1, {"frame": 0, "t_s": float("nan"), "bits": 8}], "t_s: expected a finite"),
        ([1, "Frame", 1, {"frame": 0, "t_s": 0}], "'bits' is missing"),
    ],
)
def test_a_malformed_message_is_refused_with_its_reason(envelope, reason):
    with pytest.raises(InputError, match=reason):
        decode(msgpack.packb(envelope))


@given(st.data())
def test_a_garbled_message_is_refused_or_decodes_and_never_crashes(data):
    garbled = bytearray(encode(SETUP))
    for _ in range(3):
        garbled[data.draw(st.integers(0, len(garbled) - 1))] = data.draw(st.integers(0, 255))
    try:
        message, _ = decode(bytes(garbled))
    except InputError as error:
        assert str(error)
    else:
        assert isinstance(message, Configure)


def test_listening_beyond_loopback_needs_a_flag():
    with pytest.raises(LinkError, match="--allow-remote"):
        OnboardEnd("tcp://*:5750")


def test_a_refused_frame_leaves_the_module_working():
    with serving() as url, GroundEnd(url) as link:
        link.send(Hello("test"))
        assert answer(link).software.startswith("peewit")
        link.send(Frame(0, 0.0, 8), BLANK)
        assert "before any Configure" in answer(link).reason
        assert isinstance(answer(link), Timing)
        link.send(SETUP)
        assert answer(link) == Ready()
        link.send(Frame(0, 0.0, 16), BLANK)
        assert answer(link) == Refusal("frame 0 has 345600 bytes, not 691200")
        link.send(Frame(1, 0.1, 8), BLANK)
        assert answer(link) == Pose(1, 0.1, "searching")


def test_of_frames_that_queue_only_the_newest_is_worked_on():
    class Backlog:
        """A link on which everything has already arrived."""

        def __init__(self):
            self.waiting, self.sent = [SETUP, *(Frame(k, k / 30, 8) for k in range(5))], []
            self.send = self.sent.append

        def wait(self, _timeout_s):
            return bool(self.waiting)

        def receive(self, _buffer):
            message = self.waiting.pop(0)
            return message, BLANK.size * isinstance(message, Frame)

    link = Backlog()
    Runner(link, clock=lambda: 0).serve(lambda: len(link.sent) < 3)
    assert link.sent == [Ready(), Pose(4, 4 / 30, "searching"), Timing(4, 0, dropped=4)]
