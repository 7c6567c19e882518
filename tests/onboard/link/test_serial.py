"""The serial link, against published vectors and a line that damages what it carries."""

import errno
import os
import struct
import subprocess
import termios
import zlib
from contextlib import ExitStack, nullcontext
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.loop.wire import Wire
from onboard import InputError, LinkError
from onboard.link.serial.delivery import Delivery
from onboard.link.serial.framing import Deframer, frame, stuff, unstuff
from onboard.link.serial.port import SerialEnd
from tests.support.cables import SerialCable
from tests.support.flight_software import wait_until

BAUD = 921_600
PACKETS = st.lists(st.binary(min_size=1, max_size=40), min_size=3, max_size=3, unique=True)


@pytest.mark.parametrize(
    ("plain", "stuffed"),
    [  # by the rules of Cheshire and Baker, Consistent Overhead Byte Stuffing, 1999
        ("00", "0101"),
        ("0000", "010101"),
        ("11220033", "0311220233"),
        ("11000000", "0211010101"),
        ("07" * 255, "ff" + "07" * 254 + "0207"),
        ("07" * 254 + "00", "ff" + "07" * 254 + "0101"),
    ],
)
def test_stuffing_is_cobs(plain, stuffed):
    assert stuff(bytes.fromhex(plain)).hex() == stuffed
    assert unstuff(bytes.fromhex(stuffed)).hex() == plain


def test_either_ending_of_a_full_run_is_read():
    assert unstuff(b"\xff" + b"x" * 254) == unstuff(b"\xff" + b"x" * 254 + b"\1") == b"x" * 254


def test_the_crc_is_the_standard_one_with_its_low_byte_first():
    assert frame(b"123456789") == b"\0\x0e123456789\x26\x39\xf4\xcb\0"  # the check value, CBF43926


@given(PACKETS)
def test_a_stream_split_at_any_place_gives_the_same_packets(packets):
    stream = b"".join(map(frame, packets))
    for place in range(len(stream)):
        deframer = Deframer()
        assert deframer.feed(stream[:place]) + deframer.feed(stream[place:]) == packets
    deframer = Deframer()
    assert [each for byte in stream for each in deframer.feed(bytes([byte]))] == packets


@given(PACKETS, st.integers(1, 255), st.binary(min_size=1, max_size=4))
def test_damage_at_any_place_costs_at_most_that_packet_and_the_one_that_touches_it(
    packets, flip, noise
):
    before, hit, after = map(frame, packets)
    for place in range(len(hit)):
        head, tail = hit[:place], hit[place:]
        garbled = head + bytes([tail[0] ^ flip]) + tail[1:]
        for damaged in (head, tail, garbled, head + tail[1:], head + noise + tail):
            taken = [each for each in Deframer().feed(before + damaged + after) if each]
            assert taken in (packets, [packets[0], packets[2]])


def test_noise_with_no_zero_in_it_is_not_kept():
    deframer = Deframer()
    for _ in range(100):
        assert deframer.feed(b"\x55" * 10_000) == []
    assert len(deframer._unfinished) < 1100
    assert deframer.feed(frame(b"next")) == [None, b"next"]


class Line:
    """Two ends, and a line between them that flips bits at random and is sometimes cut."""

    def __init__(self, bit_error_rate=0.0, seed=1, max_message=1 << 20):
        self.ends = [Delivery(session_id, BAUD, max_message) for session_id in (11, 22)]
        self.rate, self.rng, self.now_s, self.cut = (
            bit_error_rate,
            np.random.default_rng(seed),
            0,
            False,
        )

    def step(self):
        for sender, receiver in (self.ends, self.ends[::-1]):
            data = bytearray(sender.transmit(self.now_s))
            self.now_s += max(10 * len(data) / BAUD, 0.005)
            for _ in range(self.rng.binomial(8 * len(data), self.rate)):
                data[self.rng.integers(len(data))] ^= 1 << int(self.rng.integers(8))
            receiver.receive(b"" if self.cut else bytes(data), self.now_s)

    def settle(self, *counts):
        """Until each end has that many messages, and then long enough for any repeat to show."""
        for _ in range(1_000_000):
            if all(len(end.messages) >= n for end, n in zip(self.ends, counts, strict=True)):
                break
            self.step()
        for _ in range(200):
            self.step()
        return [list(end.messages) for end in self.ends]


@pytest.mark.parametrize(
    ("rate", "count"), [pytest.param(1e-5, 100_000, marks=pytest.mark.trial), (3e-4, 2000)]
)
def test_bit_errors_lose_repeat_and_corrupt_no_message(rate, count):
    line = Line(rate)
    sizes = np.where(line.rng.random(count) < 0.01, 3000, line.rng.integers(1, 200, count))
    sent = [line.rng.bytes(size) for size in sizes.tolist()]
    for index, message in enumerate(sent):
        line.ends[index % 4 == 0].send(message)
    back, forth = sent[::4], [each for index, each in enumerate(sent) if index % 4]
    assert line.settle(len(back), len(forth)) == [back, forth]
    assert sum(end.damaged for end in line.ends) > 500


def test_what_is_sent_while_the_line_is_cut_arrives_once_when_it_is_mended():
    line = Line()
    line.ends[0].send(b"before")
    line.settle(0, 1)
    line.cut = True
    line.ends[0].send(b"during" * 5000)
    assert line.settle(0, 0)[1] == [b"before"]
    line.cut = False
    assert line.settle(0, 2)[1] == [b"before", b"during" * 5000]


def test_a_restarted_end_never_gets_a_command_meant_for_its_former_life():
    line = Line()
    line.settle(0, 0)
    line.ends[0].send(b"fire")
    line.ends[1].receive(line.ends[0].transmit(line.now_s), line.now_s)  # carried out, and then:
    line.ends[1] = Delivery(33, BAUD, 1000)
    line.settle(0, 0)
    line.ends[0].send(b"next")
    assert line.settle(0, 1)[1] == [b"next"]


def test_an_oversized_message_is_not_kept_and_the_next_one_is():
    line = Line(max_message=1000)
    for message in (bytes(100_000), b"next"):
        line.ends[0].send(message)
    assert line.settle(0, 2)[1] == [None, b"next"]


def test_a_peer_written_from_the_protocol_page_alone_is_understood():
    def packet(flags, receiver, number, payload=b""):
        body = struct.pack("<BIIHH", flags, 0xC0FFEE, receiver, number, 0) + payload
        return b"\0" + stuff(body + struct.pack("<I", zlib.crc32(body))) + b"\0"

    def header(stream):
        return struct.unpack_from("<BIIHH", unstuff(stream.strip(b"\0")))

    end = Delivery(77, BAUD, 1000)
    end.receive(packet(0, 0, 0), 0.0)
    assert header(end.transmit(0.0)) == (0, 77, 0xC0FFEE, 0, 0)
    end.receive(packet(1, 77, 0, b"two ") + 2 * packet(3, 77, 1, b"parts"), 0.0)
    assert (list(end.messages), header(end.transmit(0.0))[4]) == ([b"two parts"], 2)


def carry(sender, receiver, data, pixels=None):
    sender.send(data, pixels)
    wait_until(lambda: any(sender.wait(0) or receiver.wait(0.001) for _ in range(100)))
    return tuple(map(bytes, receiver.receive()))


def test_a_port_carries_pixels_and_is_held_alone():
    pixels = np.arange(20_000, dtype="<u2")
    with Wire(None) as wire, SerialEnd(wire.devices[0]) as one, SerialEnd(wire.devices[1]) as other:
        assert carry(one, other, b"head", pixels) == (b"head", pixels.tobytes())
        with pytest.raises(LinkError, match="another program is using it"):
            SerialEnd(wire.devices[0])


def test_an_unplugged_port_is_opened_again_and_nothing_is_lost(tmp_path, monkeypatch):
    monkeypatch.setattr("onboard.link.serial.port.REOPEN_S", 0.01)
    with (
        SerialCable(tmp_path) as cable,
        SerialEnd(cable.ends[0]) as one,
        SerialEnd(cable.ends[1]) as other,
    ):
        assert carry(one, other, b"before") == (b"before", b"")
        cable.cut()
        one.send(b"meanwhile")
        cable.mend()
        assert carry(one, other, b"after") == (b"meanwhile", b"")
        assert carry(one, other, b"later") == (b"after", b"")


@pytest.mark.parametrize(
    ("url", "error", "reason"),
    [
        ("serial://{}/none", LinkError, "no such file"),
        ("serial://{}/file", LinkError, "not a serial port"),
        ("serial://{}/file?speed=9600", InputError, "expected a URL such as"),
        ("serial://{}/file?baud=3", InputError, "from 300"),
    ],
)
def test_a_bad_port_is_named(url, error, reason, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(error, match=reason):
        SerialEnd(url.format(tmp_path))


def test_a_port_that_drops_out_again_while_it_is_reopened_is_tried_again(tmp_path, monkeypatch):
    def dropping_out(*arguments):
        if failures:
            raise termios.error(failures.pop(), "it has gone")
        return flush(*arguments)

    failures, flush = [], termios.tcflush
    monkeypatch.setattr("onboard.link.serial.port.REOPEN_S", 0.01)
    monkeypatch.setattr("termios.tcflush", dropping_out)
    with (
        SerialCable(tmp_path) as cable,
        SerialEnd(cable.ends[0]) as one,
        SerialEnd(cable.ends[1]) as other,
    ):
        assert carry(one, other, b"before") == (b"before", b"")
        cable.cut()
        cable.mend()
        failures += [errno.EIO] * 4
        assert carry(one, other, b"after") == (b"after", b"")
        assert (failures, one.counters["port_faults"]) == ([], 1)


def test_a_second_reader_is_kept_out_by_the_kernel_until_the_port_is_closed():
    def is_open_to_others(device):
        Path(device).chmod(0o666)
        user = {"user": "nobody"} if os.geteuid() == 0 else {}  # root is never kept out
        done = subprocess.run(["sh", "-c", f": < {device}"], capture_output=True, cwd="/", **user)
        assert done.returncode == 0 or b"busy" in done.stderr
        return done.returncode == 0

    with Wire(None) as wire:
        with SerialEnd(wire.devices[0]):
            assert not is_open_to_others(wire.devices[0])
            wire.release()
            assert is_open_to_others(wire.devices[0])
        SerialEnd(wire.devices[1]).close()
        assert is_open_to_others(wire.devices[1])


@pytest.mark.parametrize("baud", [115_200, 921_600, 250_000])
def test_a_port_that_does_not_take_the_baud_rate_is_refused(baud, monkeypatch):
    def capped(descriptor, when, attributes):
        set_attributes(descriptor, when, [*attributes[:4], *[termios.B115200] * 2, attributes[6]])

    set_attributes = termios.tcsetattr
    with Wire(None) as wire:
        SerialEnd(url := f"serial://{wire.devices[0]}?baud={baud}").close()
        monkeypatch.setattr("termios.tcsetattr", capped)
        monkeypatch.setattr("serial.Serial._set_special_baudrate", lambda *_: None)
        refusal = pytest.raises(LinkError, match=f"runs at 115,200 baud when asked for {baud:,}")
        with nullcontext() if baud == 115_200 else refusal:
            SerialEnd(url).close()


def test_a_slow_line_is_congested_while_it_carries_a_pose_so_that_commands_wait_behind_one():
    with Wire(None) as wire, ExitStack() as stack:
        one, other = (stack.enter_context(SerialEnd(f"{each}?baud=300")) for each in wire.devices)
        carry(one, other, b"hello")
        wait_until(lambda: not (one.wait(0) or one.is_congested))
        one.send(bytes(7000))  # four minutes on such a line, yet within the window
        assert one.is_congested
        wait_until(lambda: other.wait(0) and not (one.wait(0) or one.is_congested))
