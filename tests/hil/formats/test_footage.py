import os
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from PIL import Image

from hil.formats.footage.images import open_images
from hil.formats.footage.marks import parse_masks
from hil.formats.footage.video import open_video
from onboard import InputError, Region
from tests.support.videos import write_frames

NOISE = np.random.default_rng(0).integers(0, 30, (48, 80), np.uint8)


def write_video(path, codec, layout="yuv420p", stamps=range(40), base=Fraction(1, 30), **options):
    rng = np.random.default_rng(0)
    with av.open(path, "w", options=options) as container:
        stream = container.add_stream(codec, 30)
        stream.width, stream.height, stream.pix_fmt = 80, 48, layout
        stream.codec_context.time_base = base
        for stamp in stamps:
            picture = av.VideoFrame.from_ndarray(rng.integers(0, 65536, (48, 80), "u2"), "gray16le")
            picture.pts, picture.time_base = stamp, base
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


def times_of(path):
    return [frame.t_s for frame in open_video(path).frames()]


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        *((f"a.{suffix}", "libx264") for suffix in ("mp4", "mkv", "mov", "ts", "avi")),
        *[("a.avi", "mpeg4"), ("a.wmv", "wmv2"), ("a.mkv", "ffv1")],
    ],
)
def test_steady_video_has_exact_times_whatever_its_container_rounds(name, codec, tmp_path):
    assert times_of(write_video(tmp_path / name, codec)) == [k / 30 for k in range(40)]


def test_variable_rate_video_keeps_its_own_times(tmp_path):
    stamps = [0, 33, 80, 95, 200, 233]
    path = write_video(tmp_path / "a.mp4", "libx264", stamps=stamps, base=Fraction(1, 1000))
    assert times_of(path) == pytest.approx(np.divide(stamps, 1000), abs=5e-4)


def test_sixteen_bit_video_keeps_every_bit(tmp_path):
    first = next(open_video(write_video(tmp_path / "a.mkv", "ffv1", "gray16le")).frames())
    assert (first.pixels == np.random.default_rng(0).integers(0, 65536, (48, 80), "u2")).all()


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.mp4", "libx264", {}),
        ("a.mp4", "libx264", {"movflags": "faststart"}),
        ("a.mkv", "ffv1", {}),
        ("a.avi", "mpeg4", {}),
        ("a.wmv", "wmv2", {}),
        ("a.ts", "libx264", {}),
    ],
)
def test_a_video_cut_short_is_an_error(name, codec, options, tmp_path):
    path = write_video(tmp_path / name, codec, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="cut short"):
        times_of(path)


def test_pictures_come_in_natural_order_and_strays_are_ignored(tmp_path):
    for number in (10, 2, 1):
        cv2.imwrite(
            str(tmp_path / f"frame{number}.PNG"), np.full((20, 20), 1000 * number, np.uint16)
        )
    (tmp_path / "notes.txt").touch()
    (tmp_path / "._frame1.PNG").touch()
    frames = [(frame.t_s, frame.pixels[0, 0]) for frame in open_images(tmp_path, 4).frames()]
    assert frames == [(0, 1000), (0.25, 2000), (0.5, 10000)]


def test_a_stream_captured_from_its_middle_starts_at_its_next_whole_picture(tmp_path):
    frames = [np.full((48, 80), 6 * k, np.uint8) + NOISE for k in range(36)]
    path = write_frames(tmp_path / "a.ts", frames, options={"g": "12", "sc_threshold": "0"})
    whole = [frame.pixels for frame in open_video(path).frames()]
    path.write_bytes(path.read_bytes()[path.stat().st_size // 6 :])
    np.testing.assert_equal([frame.pixels for frame in open_video(path).frames()], whole[12:])


def test_a_video_cut_short_gives_its_whole_frames_and_says_how_to_take_only_those(tmp_path):
    path = write_video(tmp_path / "a.mp4", "libx264", movflags="faststart")
    whole = {frame.t_s: frame.pixels for frame in open_video(path).frames()}
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    kept = []
    with pytest.raises(InputError, match="--end") as refusal:
        kept.extend(open_video(path).frames())
    assert len(kept) > 20
    assert all((frame.pixels == whole[frame.t_s]).all() for frame in kept)
    end_s = float(str(refusal.value).split()[-1])
    assert len(list(open_video(path).between(0, end_s).frames())) >= len(kept) - 1


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_a_picture_is_turned_as_opencv_would_show_it(orientation, suffix, tmp_path):
    exif, path = Image.Exif(), tmp_path / f"a.{suffix}"
    exif[0x0112] = orientation
    Image.fromarray(np.arange(240, dtype="u1").reshape(12, 20)).save(path, exif=exif)
    [frame] = open_images(path, 1).frames()
    np.testing.assert_equal(frame.pixels, cv2.imdecode(np.fromfile(path, "u1"), 0))


@pytest.mark.parametrize(
    ("names", "taken"),
    [
        (["b.png", "a.png"], [1, 0]),
        (["0.5.png", "0.25.png", "1.png", "plot.png"], [1, 0, 2]),
        (["f1.png", "f2.png", "f1.bmp"], [0, 1]),
        (["left1.png", "left2.png", "right1.png", "right2.png"], None),
        (["f1.png", "f2.png", "f1.bmp", "f2.bmp"], None),
    ],
)
def test_a_folder_gives_one_series_or_names_the_two_that_it_has(names, taken, tmp_path):
    for level, name in enumerate(names):
        cv2.imwrite(str(tmp_path / name), np.full((20, 20), level, np.uint8))
    if taken:
        assert [frame.pixels[0, 0] for frame in open_images(tmp_path, 1).frames()] == taken
    else:
        with pytest.raises(InputError, match="two series"):
            open_images(tmp_path, 1)


@pytest.mark.parametrize("writer", ["opencv", "pillow"])
def test_a_tiff_cut_short_gives_its_whole_pages_and_then_says_so(writer, tmp_path):
    path, pages = tmp_path / "a.tif", np.random.default_rng(0).integers(0, 256, (9, 40, 40), "u1")
    if writer == "opencv":
        cv2.imwritemulti(str(path), list(pages))
    else:
        first, *rest = map(Image.fromarray, pages)
        first.save(path, save_all=True, append_images=rest)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    kept = []
    with pytest.raises(InputError, match="cut short"):
        kept.extend(frame.pixels for frame in open_images(path, 1).frames())
    np.testing.assert_equal(kept, list(pages[:4]))


def test_a_tiff_stack_may_be_of_over_two_gigabytes(tmp_path):
    cv2.imwritemulti(str(tmp_path / "a.tif"), [NOISE, NOISE + 1])
    os.truncate(tmp_path / "a.tif", 3 << 30)  # with a hole, which takes no room
    frames = open_images(tmp_path / "a.tif", 1).frames()
    np.testing.assert_equal([frame.pixels for frame in frames], [NOISE, NOISE + 1])


def test_a_mask_picture_is_black_where_it_hides(tmp_path):
    picture = np.full((40, 60), 255, np.uint8)
    picture[30:, :25] = 0
    cv2.imwrite(str(tmp_path / "mask.png"), picture)
    regions = parse_masks([str(tmp_path / "mask.png"), "1,2,3,4"], 60, 40)
    assert regions == (Region(0, 30, 25, 10), Region(1, 2, 3, 4))
