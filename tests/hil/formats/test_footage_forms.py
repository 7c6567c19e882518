"""However footage was saved, it gives the poses of the scene that it shows."""

from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

import hil
from hil.formats.footage.video import open_video
from hil.scenarios.file import load_scenario
from onboard import Camera, InputError
from tests.support.files import columns
from tests.support.videos import woven, write_frames

CAMERA = Camera(400, 400, 155.25, 124.5, 320, 240, (-0.1, 0.02))
UPRIGHT = "K: [400, 0, 155.25, 0, 400, 124.5, 0, 0, 1]\nD: [-0.1, 0.02]\n"
SIZED = UPRIGHT + "resolution: [320, 240]\n"


def filmed(camera):
    """A third of a second at 60 Hz, in which the craft moves 1.5 px from one frame to the next."""
    scenario = load_scenario("separation", duration_s=1 / 3)
    release = replace(scenario.release, velocity_m_s=(0.6, -0.3, 0.4), rate_deg_s=(5, 10, 20))
    sensor = replace(scenario.sensor, rate_hz=60, blur_px=1.2)
    scenario = replace(scenario, camera=camera, release=release, sensor=sensor)
    return tuple(zip(*scenario.frames(), strict=True))


@pytest.fixture(scope="module")
def scene():
    return filmed(CAMERA)


@pytest.fixture
def check(scene, tmp_path):
    """Half a pixel is 4 mm here, and a sixtieth of a second is 13 mm."""
    target = hil.new("separation", tmp_path)["target"]

    def check(footage, camera=SIZED, truths=scene[0], fps=None):
        if ":" in camera:
            (tmp_path / "c.yaml").write_text(camera)
            camera = tmp_path / "c.yaml"
        out = tmp_path / "poses.csv"
        assert hil.track(footage, out, camera=camera, target=target, fps=fps).tracked == len(truths)
        assert columns(out, "t_s")[:, 0] == pytest.approx([truth.t_s for truth in truths])
        errors_m = columns(out, "x_m", "y_m", "z_m") - [truth.position_m for truth in truths]
        assert (np.abs(errors_m).max(axis=0) < (0.001, 0.001, 0.004)).all()
        found = Rotation.from_quat(columns(out, "qw", "qx", "qy", "qz"), scalar_first=True)
        true = Rotation.from_quat([truth.quaternion for truth in truths], scalar_first=True)
        assert np.degrees((found * true.inv()).magnitude()).max() < 0.5

    return check


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("Кадры 1.MP4", "libx264", "yuv420p"),
        ("a.ts", "libx264", "yuv420p10le"),
        ("a.mkv", "ffv1", "gray12le"),
        ("a.mkv", "ffv1", "gbrp16le"),
        ("a.mov", "png", "gray16be"),
        ("a.avi", "rawvideo", "bgr24"),
        ("a.avi", "rawvideo", "yuyv422"),
    ],
)
def test_any_container_colour_and_depth(name, codec, layout, scene, check, tmp_path):
    check(write_frames(tmp_path / name, scene[1], codec, layout, rate=60))


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_a_cover_picture_is_passed_over(name, scene, check, tmp_path):
    check(write_frames(tmp_path / name, scene[1], rate=60, cover=True))


@pytest.mark.parametrize(
    ("name", "order", "marks"),
    [
        ("a.ts", "tff", {"order": "tff"}),
        ("a.mp4", "bff", {"order": "bff"}),
        ("a.mp4", "tff", {"order": "bff"}),
        ("a.mp4", "bff", {}),
    ],
)
def test_each_field_has_its_own_time_and_pose_even_if_marked_wrongly(
    name, order, marks, scene, check, tmp_path
):
    check(write_frames(tmp_path / name, woven(scene[1], order), **marks))


def test_progressive_frames_marked_as_interlaced_stay_whole(scene, check, tmp_path):
    path = write_frames(tmp_path / "a.mp4", scene[1][::2], order="tff")
    check(path, truths=scene[0][::2])


@pytest.mark.parametrize(("order", "levels"), [("tff", [10, 90]), ("bff", [90, 10])])
def test_with_no_motion_the_marked_order_of_fields_holds(order, levels, tmp_path):
    frame = np.tile(np.array([[10], [90]], "u1"), (16, 32))
    path = write_frames(tmp_path / "a.mkv", [frame] * 3, "ffv1", "gray", order=order)
    frames = list(open_video(path, 25).frames())
    assert [np.unique(frame.pixels).item() for frame in frames] == levels * 3
    assert [frame.t_s for frame in frames] == pytest.approx(np.arange(6) / 50)


@pytest.mark.parametrize("camera", [SIZED, UPRIGHT], ids=["sized", "unsized"])
@pytest.mark.parametrize("quarters", [1, 2, 3])
def test_a_calibration_of_the_frames_as_shown(quarters, camera, scene, check, tmp_path):
    stored = [np.rot90(frame, -quarters).copy() for frame in scene[1]]
    check(write_frames(tmp_path / "a.mp4", stored, rate=60, rotation=90 * quarters), camera)


@pytest.mark.parametrize("camera", [SIZED, UPRIGHT], ids=["sized", "unsized"])
def test_a_calibration_of_the_frames_as_stored(camera, scene, check, tmp_path):
    check(write_frames(tmp_path / "a.mov", scene[1], rate=60, rotation=90), camera)


def test_a_mirrored_video_is_shown_as_it_is_marked(scene, check, tmp_path):
    stored = [np.rot90(frame[:, ::-1], -1).copy() for frame in scene[1]]
    check(write_frames(tmp_path / "a.mp4", stored, rate=60, rotation=90, mirror=True))


@pytest.fixture(scope="module")
def squeezed():
    """What a lens of 400 px, centred on 320×240 square pixels, puts on 256×240 wide ones."""
    return filmed(Camera(320, 400, 127.5, 119.5, 256, 240))


@pytest.mark.parametrize(
    "camera",
    [
        "K: [320, 400, 127.5, 119.5]\nresolution: [256, 240]",
        "K: [400, 400, 159.5, 119.5]\nresolution: [320, 240]",
        "K: [320, 320, 127.5, 95.5]\nresolution: [256, 192]",
        "K: [320, 400, 127.5, 119.5]",
        "K: [400, 400, 159.5, 119.5]",
        "43.6028deg",  # 2 atan(160 / 400)
        "43.6028deg,256x240",
        "43.6028deg,320x240",
        "400px",
    ],
)
def test_non_square_pixels_with_a_calibration_of_either_shape(camera, squeezed, check, tmp_path):
    check(write_frames(tmp_path / "a.mp4", squeezed[1], rate=60, aspect=Fraction(5, 4)), camera)


def test_fields_are_parted_before_the_frame_is_turned_or_stretched(check, tmp_path):
    _, upright = filmed(Camera(400, 320, 159.5, 95.5, 320, 192))
    stored = woven([np.rot90(frame, -1).copy() for frame in upright], "bff")
    marks = {"order": "bff", "rotation": 90, "aspect": Fraction(5, 4)}
    check(write_frames(tmp_path / "a.mp4", stored, **marks), "43.6028deg")


def test_a_calibration_of_another_size_is_still_refused(squeezed, check, tmp_path):
    path = write_frames(tmp_path / "a.mp4", squeezed[1][:2], aspect=Fraction(5, 4), rotation=90)
    with pytest.raises(InputError, match="calibration is for 640×480"):
        check(path, "K: [800, 800, 319.5, 239.5]\nresolution: [640, 480]")


def test_a_tiff_stack_of_sixteen_bits(scene, check, tmp_path):
    first, *rest = (Image.fromarray(frame.astype("u2") * 16) for frame in scene[1])
    first.save(tmp_path / "a.TIF", save_all=True, append_images=rest, compression="tiff_lzw")
    check(tmp_path / "a.TIF", fps=60)


def test_a_folder_of_pictures_turned_by_exif_among_strays(scene, check, tmp_path):
    folder, exif = tmp_path / "мои кадры", Image.Exif()
    (folder / "old.png").mkdir(parents=True)
    exif[0x0112] = 6  # to be turned a quarter clockwise
    for number, frame in enumerate(scene[1]):
        Image.fromarray(np.rot90(frame)).save(folder / f"кадр {number}.png", exif=exif)
    cv2.imwrite(str(folder / "a mask.png"), scene[1][5])
    cv2.imwrite(str(folder / "plot2.jpg"), np.zeros((20, 30), "u1"))
    (folder / "Thumbs.db").write_bytes(b"\0")
    check(folder, fps=60)
