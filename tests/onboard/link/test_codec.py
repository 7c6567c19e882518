import zlib

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from onboard import Hint, InputError
from onboard.interface.messages import Configure, Frame, Ready
from onboard.interface.program import MAX_KNOTS, Knot, Program, Step
from onboard.link.codec import MAX_BYTES, decode, encode, seal
from tests.support.scenes import scene

SETUP = scene("chibis-m").setup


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


def test_a_sealed_message_is_still_msgpack_and_ends_with_its_crc():
    sealed = seal(encode(Ready(), 5))
    assert msgpack.unpackb(sealed) == [1, "Ready", 5, {}, zlib.crc32(sealed[:-5])]
    assert decode(sealed) == (Ready(), 5)


def test_no_flipped_bit_gets_past_a_seal():
    sealed = seal(encode(Frame(3, 0.1, 8), 7))
    for bit in range(8 * len(sealed)):
        garbled = bytearray(sealed)
        garbled[bit // 8] ^= 1 << bit % 8
        with pytest.raises(InputError):
            decode(bytes(garbled))


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (b"\x81\xa8software" + b"\x91" * 17 + b"\x00", "nested over 16 deep"),
        (b"\x91" * 900 + b"\x00", "nested over 16 deep"),
        (b"\x91" * 100_000 + b"\x00", "limits"),
        (b"\xdd\xff\xff\xff\xff", "limits"),  # claims four billion items
        (msgpack.packb([[{}] * 16_000] * 100), "limits"),
        (msgpack.packb({"software": "x" * 5000}), "limits"),
        (msgpack.packb(msgpack.ExtType(1, b"code")), "limits"),
        (bytes(MAX_BYTES), "over the limit of 4194304 bytes"),
    ],
    ids=range(8),
)
def test_a_message_beyond_the_limits_is_refused(fields, reason):
    with pytest.raises(InputError, match=reason):
        decode(b"\x94\x01\xa5Hello\x01" + fields)


def test_the_longest_program_is_within_the_limits():
    knots = (Knot(0.1, (0.5, 0.5, 0.5, 0.5), (0.1, 0.2, 0.3)),) * MAX_KNOTS
    longest = Program((Step("scan", 0.0, 1.0, knots),))
    assert decode(encode(longest))[0] == longest
