"""The V4L2 camera, through the real binding, to a driver that stands in at the system calls."""

import errno
import time
from contextlib import ExitStack
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard import InputError, Tracker
from tests.support.camera import (
    BARE_SENSOR,
    DEVICE,
    ERROR,
    MONOTONIC,
    NO_CONTROLS,
    START_OF_EXPOSURE,
    Hardware,
    Mode,
    laid_out,
)
from tests.support.capturing import Reader
from tests.support.scenes import scene

HD = Mode("YUYV", 1280, 720, 2560)
SMALL, BLANK = Mode("GREY", 32, 16, 32), bytes(32 * 16)
GREY_DEPTHS = {"GREY": 8, "Y10": 10, "Y12": 12, "Y14": 14, "Y16": 16, "Y16 -BE": 16}
GREY_DEPTHS |= {"Y10P": 10, "Y12P": 12}
GREY_DEPTHS |= dict.fromkeys(("YUYV", "UYVY", "NV12", "YU12", "RGB3", "XR24"), 8)
BAYER_DEPTHS = {"RGGB": 8, "BA81": 8, "RG10": 10, "BA12": 12, "RG16": 16, "pRAA": 10, "pRCC": 12}


class Rig:
    def __init__(self, folder, reader):
        self.folder, self.reader, self.stack = folder, reader, ExitStack()

    def attach(self, *modes, request=None, device=DEVICE, **features):
        self.hardware = self.stack.enter_context(Hardware(self.folder, *modes, **features))
        self.reader.call("choose", device, **request or {})
        return self

    def open(self, *size):
        """What the driver has granted, and what the camera says of it."""
        self.reader.begin("open", *size or self.hardware.modes[0][1:3])
        return self.hardware.opened(), self.reader.result()

    def shoot(self, *frame, **details):
        self.reader.begin("read")
        self.hardware.send(*frame, **details)
        return self.reader.result()


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    with Hardware(folder := tmp_path_factory.mktemp("v4l2")) as hardware:
        environment = hardware.environment
    with Reader(environment) as reader:
        yield folder, reader


@pytest.fixture
def rig(process):
    with (rig := Rig(*process)).stack:
        yield rig


@cache
def footage(bits, count=10):
    """The start of `tumble`, with noise in any bits beyond its eight."""
    if bits == 8:
        tumble = scene("tumble", duration_s=count / 30)
        return tumble, [pixels for _, pixels in tumble.frames()]
    (tumble, frames), more = footage(8), 2 ** (bits - 8)
    low = np.random.default_rng(bits).integers(0, more, (count, 480, 640), np.uint16)
    return tumble, list(np.array(frames, np.uint16) * more + low)


def through_colour_filters(pixels):
    return (pixels * np.tile([[0.6, 1.0], [1.0, 0.45]], (240, 320))).round().astype(pixels.dtype)


def last_pose(scenario, frames, times_s):
    tracker = Tracker(scenario.camera, scenario.target)
    last = [tracker.step(*each) for each in zip(frames, times_s, strict=True)][-1]
    assert (last.status, last.ambiguous) == ("tracking", False)
    return np.array(last.position_m), Rotation.from_quat(last.quaternion, scalar_first=True)


def captured(rig, fourcc, frames, delays_s=None, **features):
    data = [laid_out(fourcc, pixels, padding=64) for pixels in frames]
    rig.attach(Mode(fourcc, stride=data[0][1]), **features).open()
    results = []
    for k, (frame, _) in enumerate(data):
        time.sleep(delays_s[k] if delays_s is not None else 0)
        results.append(rig.shoot(frame, k, 1000 + k / 30))
    return [shot.pixels for shot, _ in results], [stamp.camera_s for _, stamp in results]


def test_a_camera_that_is_preset_runs_as_it_was_calibrated_even_after_it_is_replugged(rig):
    rig.attach(Mode("YUYV", stride=1280), HD, preset=1, preset_rate_hz=60)
    granted, words = rig.open(1280, 720)
    assert (granted.mode, granted.rate_hz) == (HD, 60)
    assert words == "1280×720 YUYV at 60 Hz, automatic exposure"
    rig.hardware.preset, rig.hardware.preset_rate_hz = 0, 30
    assert rig.open(1280, 720)[0] == granted


def test_the_format_is_the_preset_or_else_the_deepest_that_has_the_size_and_the_rate(rig):
    slow, fast = HD._replace(rates_hz=(10, 5)), Mode("MJPG", 1280, 720, 0)
    modes = Mode("H264", 1280, 720), Mode(), Mode("Y10", stride=1280), slow, fast
    assert rig.attach(*modes).open(640, 480)[0].mode.fourcc == "Y10"
    assert rig.open(1280, 720)[0].mode == slow
    rig.reader.call("choose", "77", rate_hz=60.0)
    assert rig.open(1280, 720)[1].startswith("1280×720 MJPEG at 60 Hz")
    rig.reader.call("choose", DEVICE, pixel_format="grey")
    assert rig.open(640, 480)[0].mode == Mode()


def test_exposure_and_gain_are_set_and_their_automatic_control_is_switched_off(rig):
    granted, words = rig.attach(request={"exposure_ms": 2.5, "gain": 40}).open()
    assert (granted.automatic, granted.exposure) == (1, 25)  # manual, and in tenths of a ms
    assert (granted.automatic_gain, granted.gain) == (0, 40)
    assert words == "640×480 GREY at 30 Hz, exposure 2.5 ms, gain 40"


def test_a_bare_sensors_exposure_is_set_in_rows(rig):
    request = {"exposure_ms": 2.5, "gain": 40}
    granted, words = rig.attach(request=request, controls=BARE_SENSOR, multiplanar=True).open()
    assert (granted.exposure, granted.gain) == (50, 40)  # a row is 800 pixels at 16 MHz
    assert words == "640×480 GREY, exposure 2.5 ms, gain 40"


@pytest.mark.parametrize(
    ("size", "request_", "features", "reason"),
    [
        ((800, 600), {}, {}, "no mode of 800×600 .* it gives 640×480 GREY at 30 Hz"),
        ((), {"rate_hz": 100.0}, {}, "no mode of 640×480 at 100 Hz .* at 60 Hz"),
        ((), {"pixel_format": "Y16"}, {}, "no mode of 640×480 Y16"),
        ((), {"exposure_ms": 50.0}, {}, "takes --exposure-ms from 0.1 to 30"),
        ((), {"gain": 101}, {}, "takes --gain from 0 to 100"),
        ((), {"exposure_ms": 1.0}, {"controls": NO_CONTROLS}, "no control for --exposure-ms"),
        ((), {"gain": 1}, {"controls": NO_CONTROLS}, "no control for --gain"),
        ((), {}, {"metadata": True}, "streams no video"),
    ],
)
def test_what_is_not_granted_is_said_with_what_is_on_offer(rig, size, request_, features, reason):
    with pytest.raises(InputError, match=reason):
        rig.attach(request=request_, **features).open(*size)


def test_a_camera_in_use_is_a_fault_that_may_pass(rig):
    with pytest.raises(OSError, match="busy"):
        rig.attach(busy=True).open()


@pytest.mark.parametrize("multiplanar", [False, True])
@pytest.mark.parametrize("fourcc", GREY_DEPTHS)
def test_every_bit_of_a_padded_frame_is_kept(rig, fourcc, multiplanar):
    bits = GREY_DEPTHS[fourcc]
    pixels = np.random.default_rng(1).integers(0, 2**bits, (18, 36), "u1" if bits == 8 else "u2")
    data, stride = laid_out(fourcc, pixels, padding=6)
    rig.attach(Mode(fourcc, 36, 18, stride), multiplanar=multiplanar).open()
    shot, _ = rig.shoot(data, 0)
    assert (shot.pixels.dtype, shot.pixels.tolist()) == (pixels.dtype, pixels.tolist())


@pytest.mark.parametrize("fourcc", [*GREY_DEPTHS, *BAYER_DEPTHS, "MJPG"])
def test_each_format_gives_the_pose_that_the_same_frames_give_from_a_file(rig, fourcc):
    scenario, frames = footage((GREY_DEPTHS | BAYER_DEPTHS).get(fourcc, 8))
    sensed = list(map(through_colour_filters, frames)) if fourcc in BAYER_DEPTHS else frames
    pixels, times_s = captured(rig, fourcc, sensed)
    assert times_s == pytest.approx(np.arange(10) / 30, abs=1e-6)
    position, attitude = last_pose(scenario, pixels, times_s)
    from_file = last_pose(scenario, frames, times_s)
    miss_m, miss_deg = np.linalg.norm(position - from_file[0]), (attitude * from_file[1].inv())
    miss_deg = np.degrees(miss_deg.magnitude())
    print(fourcc, miss_m, miss_deg)
    if fourcc in GREY_DEPTHS:
        assert (miss_m, miss_deg) == (0, pytest.approx(0, abs=1e-12))
    else:  # a twentieth of a pixel in each landmark would do more than this
        assert miss_m < 5e-4 and miss_deg < 0.02


def test_with_five_milliseconds_of_jitter_in_delivery_the_poses_are_the_same(rig):
    scenario, frames = footage(8)
    poses = []
    for delays_s in (None, np.random.default_rng(2).uniform(0, 0.005, len(frames))):
        position, attitude = last_pose(scenario, *captured(rig, "GREY", frames, delays_s))
        poses.append([*position, *attitude.as_quat()])
        rig.hardware.unplug()
    assert poses[0] == poses[1]


@pytest.mark.parametrize(("source", "shift_ms"), [(START_OF_EXPOSURE, 4), (0, -4)])
def test_a_frames_time_is_moved_to_the_middle_of_its_exposure(rig, source, shift_ms):
    rig.attach(SMALL, request={"exposure_ms": 8.0}).open()
    shot, _ = rig.shoot(BLANK, 0, 1234.5, flags=MONOTONIC | source)
    assert shot.t_ns == 1_234_500_000_000 + shift_ms * 1_000_000


@pytest.mark.parametrize(
    ("sequences", "numbers", "lost"),
    [
        ((7, 8, 11, 12), [0, 1, 4, 5], 2),
        ((2**32 - 2, 2**32 - 1, 1), [0, 1, 3], 1),
        ((0, 0, 0), [0, 1, 2], 0),  # a driver that does not count
        ((50, 51, 0, 1), [0, 1, 2, 3], 0),
    ],
)
def test_lost_frames_are_counted_by_the_drivers_numbers(rig, sequences, numbers, lost):
    rig.attach(SMALL).open()
    assert [rig.shoot(BLANK, each)[0].sequence for each in sequences] == numbers
    assert rig.reader.call("counted").get("lost_frames", 0) == lost


def test_of_frames_that_wait_in_the_driver_the_newest_is_taken(rig):
    rig.attach(SMALL).open()
    for k in range(3):
        rig.hardware.send(bytes([k]) * len(BLANK), k)
    shot, _ = rig.reader.call("read")
    assert (shot.sequence, shot.pixels[0, 0]) == (2, 2)
    assert rig.reader.call("counted") == {"superseded": 2}


def test_a_damaged_frame_gives_no_pixels_and_the_stream_goes_on(rig):
    pixels = footage(8)[1][0]
    jpeg = laid_out("MJPG", pixels)[0]
    other = laid_out("MJPG", pixels[:240])[0]
    damaged = {"MJPG": [b"", jpeg[: len(jpeg) // 2], jpeg[2:], other], "GREY": [pixels[:-1]]}
    for fourcc, frames in damaged.items():
        whole = laid_out(fourcc, pixels)[0]
        rig.attach(Mode(fourcc)).open()
        for k, frame in enumerate(frames):
            assert rig.shoot(frame, k)[0].pixels is None
        assert rig.shoot(whole, 8, flags=ERROR)[0].pixels is None
        assert rig.shoot(whole + bytes(100), 9)[0].pixels is not None
        rig.hardware.unplug()


def test_a_drivers_errors_are_raised_and_closing_leaves_nothing_open(rig):
    rig.attach(SMALL).open()
    rig.shoot(BLANK, 0)
    with pytest.raises(OSError, match="Input/output error"):
        rig.shoot(b"", 1, error=errno.EIO)
    rig.reader.call("close")
    rig.hardware.wait_to_be_closed()
    rig.open()
    rig.hardware.unplug()
    with pytest.raises(OSError, match="No such device"):
        rig.reader.call("read")
    with pytest.raises(FileNotFoundError):
        rig.reader.call("open")
