"""Raw frames from a pipe, and footage through OpenCV."""

import os
import subprocess
from collections import Counter
from contextlib import suppress

import av
import numpy as np
import pytest

from hil.formats.footage.luma import luma
from onboard import InputError
from onboard.runtime.capture.bursts import Bursts, Pace
from onboard.runtime.capture.device import Request, Size
from onboard.runtime.capture.thread import device_for
from tests.support.camera import laid_out

SIZE, OUT = Size(36, 18), np.zeros(2 * 640 * 480, np.uint8)
FRAMES = np.random.default_rng(5).integers(0, 256, (3, 18, 36), np.uint8)


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "frames")
    return tmp_path / "frames"


def opened(path, size=SIZE, **options):
    device = device_for(Request(str(path), **options), Counter())
    device.open(size)
    return device


def frames_of(device):
    frames = []
    with suppress(OSError, InputError):
        while shot := device.read(OUT, 60):
            frames.append(None if shot.pixels is None else shot.pixels.copy())
    device.close()
    return frames


@pytest.mark.parametrize(
    ("ffmpegs", "ours"),
    [
        *(("gray", "GREY"), ("gray10le", "Y10"), ("gray12le", "Y12"), ("gray16le", "Y16")),
        *(("gray16be", "Y16_BE"), ("yuyv422", "YUYV"), ("uyvy422", "UYVY"), ("nv12", "NV12")),
        *(("yuv420p", "YUV420"), ("yuv422p", "YUV422P"), ("yuv411p", "YUV411P"), ("nv24", "NV24")),
        *(("rgb24", "RGB24"), ("bgr24", "BGR24"), ("bgr0", "XBGR32")),
    ],
)
def test_what_ffmpeg_writes_is_read_as_ffmpeg_reads_it(ffmpegs, ours, tmp_path):
    source = ["-f", "lavfi", "-i", "testsrc=size=36x18", "-frames:v", "3", "-pix_fmt", ffmpegs]
    subprocess.check_call(["ffmpeg", "-v", "error", *source, "-f", "rawvideo", tmp_path / "raw"])
    options = {"pixel_format": ffmpegs, "video_size": "36x18"}
    with av.open(str(tmp_path / "raw"), format="rawvideo", options=options) as video:
        is_yuv = ffmpegs.startswith(("yu", "uy", "nv"))
        theirs = [
            luma(each.reformat(format="yuv444p") if is_yuv else each) for each in video.decode()
        ]
    got = np.array(frames_of(opened(tmp_path / "raw", pixel_format=ours)), int)
    assert got.shape == (3, 18, 36)
    assert np.abs(got - theirs).max() <= ffmpegs.startswith(("rgb", "bgr"))  # by rounding


def test_padded_frames_may_come_in_any_pieces_and_from_one_writer_after_another(fifo):
    device = opened(fifo, pixel_format="YU12", row_bytes=64, rate_hz=25.0)
    data = b"".join(laid_out("YU12", each, padding=28)[0] for each in FRAMES)
    for _ in range(2):
        shots = []
        with fifo.open("wb", buffering=0) as writer:
            for piece in np.array_split(np.frombuffer(data[:-9], np.uint8), 7):
                writer.write(piece)
                if shot := device.read(OUT, 0):
                    shots.append((shot.sequence, shot.t_ns, shot.pixels.tolist()))
        assert shots == [(k, k * 40_000_000, FRAMES[k].tolist()) for k in range(2)]
        with pytest.raises(OSError, match="nothing is writing"):
            device.read(OUT, 0)
        device.close()
        device.open(SIZE)
    device.close()


def test_after_a_wrong_size_the_right_one_finds_the_start_of_a_frame(fifo):
    device = opened(fifo, Size(20, 16), pixel_format="GREY")
    with fifo.open("wb", buffering=0) as writer:
        writer.write(FRAMES)
        device.read(OUT, 0)
        device.close()
        device.open(SIZE)
    assert [each if each is None else each.tolist() for each in frames_of(device)] == [
        *(None, FRAMES[1].tolist(), FRAMES[2].tolist())
    ]


def test_frames_of_another_length_are_not_tracked_and_the_length_is_named(fifo):
    device, shots = opened(fifo, pixel_format="GREY"), []
    with fifo.open("wb", buffering=0) as writer:
        for _ in range(10):
            writer.write(laid_out("YU12", FRAMES[0])[0])
            while shot := device.read(OUT, 0):
                shots.append(shot.pixels is not None)
    assert not any(shots[-5:])
    assert "frames of 972 bytes, and expects 648" in device.problem
    frames_of(device)


@pytest.mark.parametrize("length", [307_200, 614_400, 153_600, 65_536, 1 << 20, 303_104, 1500])
def test_a_writer_that_pauses_elsewhere_than_between_frames_is_not_blamed(length):
    bursts = Bursts(307_200)
    for k in range(20):
        bursts.note_pause(k * length)
        assert bursts.mismatch is None


def test_after_a_writer_is_killed_in_a_frame_its_successors_frames_are_found(fifo):
    device, shots = opened(fifo, pixel_format="GREY"), []
    with fifo.open("wb", buffering=0) as writer:
        for data in (FRAMES[0], FRAMES[0, :7], *[FRAMES[1]] * 9):
            writer.write(data)
            while shot := device.read(OUT, 0):
                shots.append(None if shot.pixels is None else shot.pixels.tolist())
    # Only the frame in which it was killed is taken for a whole one.
    assert [shots[0], *shots[2:]] == [FRAMES[0].tolist(), *[None] * 4, *[FRAMES[1].tolist()] * 4]
    frames_of(device)


def test_a_writer_that_holds_back_the_last_page_of_each_frame_is_left_alone():
    bursts = Bursts(307_200)
    for k in range(1, 20):
        bursts.note_pause(k * 307_200 - 4096)
        assert (bursts.mismatch, bursts.shifted_pauses(k * 307_200)) == (None, 0)


def test_text_before_the_frames_and_a_file_of_another_size_are_refused(fifo, tmp_path):
    device = opened(fifo, pixel_format="GREY")
    fifo.write_bytes(b"Setting pipeline to PAUSED ...\n" + FRAMES.tobytes())
    assert (frames_of(device), "text" in device.problem) == ([None] * 3, True)
    FRAMES[:, 1:].tofile(tmp_path / "raw")
    with pytest.raises(InputError, match="not a whole number of raw 36×18 GREY frames"):
        opened(tmp_path / "raw", pixel_format="GREY")


@pytest.mark.parametrize(("rate_hz", "remarked"), [(29.5, None), (15, 15), (60, 60)])
def test_a_rate_that_is_steadily_not_the_stated_one_is_remarked_on(rate_hz, remarked):
    pace = Pace(1 / 30)
    for k in range(round(12 * rate_hz)):
        pace.note_frame(max(k / rate_hz, 3.0))  # after a backlog of three seconds
    assert pace.other_hz == (remarked and pytest.approx(remarked, rel=0.05))


@pytest.mark.parametrize("muxer", ["yuv4mpegpipe", "nut", "avi", "matroska", "mjpeg"])
def test_a_video_file_is_not_taken_for_raw_frames(muxer, fifo, tmp_path):
    source = ["-f", "lavfi", "-i", "testsrc", "-frames:v", "2", "-pix_fmt", "yuvj420p"]
    subprocess.check_call(["ffmpeg", "-v", "error", *source, "-f", muxer, tmp_path / "video"])
    device = opened(fifo, pixel_format="GREY")
    fifo.write_bytes((tmp_path / "video").read_bytes()[:4000])
    assert set(map(type, frames_of(device))) == {type(None)}
    assert "-f rawvideo" in device.problem


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"pixel_format": "MJPG"}, "raw frames"),
        ({"pixel_format": "GREY", "gain": 2}, "--gain is not for a pipe"),
        ({"pixel_format": "Y16", "row_bytes": 36}, "--row-bytes must be at least 72"),
        ({"pixel_format": "yuv420p"}, "did you mean 'YUV420'"),
        ({"exposure_ms": 2.0}, "--exposure-ms is not for a file"),
        ({"rate_hz": 100.0, "exposure_ms": 20.0}, "longer than the time between frames"),
        ({"rate_hz": float("nan")}, "--rate-hz must be"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(options, reason, fifo):
    with pytest.raises(InputError, match=reason):
        opened(fifo, **options)


def test_a_video_is_read_through_opencv_with_its_own_times(clip):
    device = opened(clip["video"], Size(640, 480))
    with av.open(clip["video"]) as video:
        for k, frame in enumerate(video.decode()):
            shot = device.read(OUT, 60)
            assert (shot.sequence, shot.t_ns) == (k, pytest.approx(1e9 * frame.time, abs=1e3))
            assert np.array_equal(shot.pixels, luma(frame))
    with pytest.raises(InputError, match="stopped giving frames"):
        device.read(OUT, 60)
    with pytest.raises(InputError, match="640×480 px, but the calibration is for 36×18"):
        opened(clip["video"]).read(OUT, 60)


@pytest.mark.parametrize("name", ["bayer_rggb8", "bayer_rggb16le", "bayer_gbrg16be"])
def test_bayer_footage_keeps_every_bit(name, tmp_path):
    colours = np.array([[200, 90], [90, 13]] if "8" in name else [[1001, 515], [515, 5]])
    kind = {"b8": "u1", "le": "<u2", "be": ">u2"}[name[-2:]]
    np.tile(colours, (9, 18)).astype(kind).tofile(tmp_path / "raw")
    options = {"pixel_format": name, "video_size": "36x18"}
    with av.open(str(tmp_path / "raw"), format="rawvideo", options=options) as video:
        grey = luma(next(video.decode()))
    assert set(grey.flat) == {4 * colours.sum() if kind == "u1" else colours.sum() // 4}
