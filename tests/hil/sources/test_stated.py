"""What footage's tags, the files and the options say reaches the flight software's set-up."""

import struct
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms
from PIL.PngImagePlugin import PngInfo
from typer.main import get_command

import hil
from hil.cli import app
from hil.formats.footage.video import open_video
from hil.formats.footage.writer import VideoWriter
from hil.sources.footage import with_tracking
from hil.sources.opening import open_source
from hil.sources.stated import load_setup
from onboard import InputError
from tests.support.videos import write_frames

RAMP = np.tile(np.linspace(0, 255, 64).round().astype("u1"), (32, 1))
POINTS = "name,x_mm,y_mm,z_mm,Sigma (cm)\na,0,0,0,0.2\nb,9,0,0,\nc,0,9,0,\nd,0,0,9,\n"


@pytest.fixture
def opened(tmp_path):
    (tmp_path / "t.csv").write_text(POINTS)

    def opened(footage, camera="60deg", **options):
        if ":" in camera:
            (tmp_path / "c.yaml").write_text(camera)
            camera = tmp_path / "c.yaml"
        tracking = hil.Tracking(**options)
        source = open_source(footage, camera, tmp_path / "t.csv", 30, tracking=tracking)
        return with_tracking(source, tracking)

    return opened


def first_frame(source):
    return next(source.footage.frames()).pixels


def tagged(path, curve, layout="yuv420p", span="tv"):
    """With x264's own names for the tags, and black and white at the ends of that range."""
    tags = f"transfer={curve}:fullrange={'on' if span == 'pc' else 'off'}"
    options = {"qp": "0", "preset": "ultrafast", "x264-params": tags}
    layout = layout.replace("yuv", "yuvj") if span == "pc" else layout
    return write_frames(path, [RAMP], layout=layout, options=options)


@pytest.mark.parametrize(
    ("curve", "layout", "span", "transfer", "ends"),
    [
        ("bt709", "yuv420p", "tv", "bt709", (0, 255)),
        ("smpte170m", "yuv420p10le", "tv", "bt709", (0, 1023)),
        ("bt470bg", "yuv420p", "pc", "bt709", (0, 255)),
        ("iec61966-2-1", "yuv420p", "tv", "srgb", (0, 255)),
        ("linear", "yuv420p", "tv", None, (16, 235)),
        ("undef", "yuv420p", "tv", None, (16, 235)),
        ("arib-std-b67", "yuv420p", "tv", None, (16, 235)),
    ],
)
def test_a_videos_tag_gives_its_curve(
    curve, layout, span, transfer, ends, opened, tmp_path, capsys
):
    source = opened(tagged(tmp_path / "a.mp4", curve, layout, span))
    assert source.setup.camera.transfer == transfer
    assert first_frame(source) == pytest.approx(np.interp(RAMP, (0, 255), ends), abs=ends[1] / 200)
    assert ("cannot undo (HLG)" in capsys.readouterr().err) == (curve == "arib-std-b67")


def test_the_option_prevails_over_the_camera_file_and_that_over_the_tag(opened, tmp_path):
    video, camera = tagged(tmp_path / "a.mp4", "bt709"), "fov_deg: 60\ntransfer: linear"
    for options, transfer, white in (({}, None, 235), ({"transfer": "srgb"}, "srgb", 255)):
        source = opened(video, camera, **options)
        assert (source.setup.camera.transfer, first_frame(source).max()) == (transfer, white)


@pytest.mark.parametrize(("name", "crf", "span"), [("a.mp4", 0, 1), ("a.mkv", None, 2)])
def test_a_written_video_reads_back_with_its_curve_and_its_values(name, crf, span, tmp_path):
    with VideoWriter(tmp_path / name, 30, crf, transfer="bt709") as video:
        video.write(RAMP, 0.0)
    footage = open_video(tmp_path / name)
    assert footage.transfer == "bt709"
    assert next(footage.frames()).pixels.astype(int) == pytest.approx(RAMP, abs=1)
    with av.open(tmp_path / name) as container:
        assert next(container.decode(video=0)).color_range == span


def chunks(**contents):
    info = PngInfo()
    for name, data in contents.items():
        info.add(name.encode(), data)
    return {"pnginfo": info}


def exif_srgb():
    exif = Image.Exif()
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.ColorSpace] = 1
    return {"exif": exif}


SRGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.mark.parametrize(
    ("name", "tags", "transfer", "said"),
    [
        ("a.png", {}, None, ""),
        ("a.png", chunks(sRGB=b"\0"), "srgb", "will be undone"),
        ("a.png", chunks(gAMA=struct.pack(">I", 45455)), "srgb", "will be undone"),
        ("a.png", chunks(gAMA=struct.pack(">I", 100000)), None, ""),
        ("a.png", chunks(gAMA=struct.pack(">I", 35714)), None, "a gamma of 2.8"),
        ("a.png", chunks(sRGB=b"\0", cICP=bytes([1, 1, 0, 1])), "bt709", "will be undone"),
        ("a.png", chunks(cICP=bytes([9, 16, 0, 1])), None, "(PQ)"),
        ("a.jpg", exif_srgb(), "srgb", "will be undone"),
        ("a.tif", {"icc_profile": SRGB_PROFILE}, "srgb", "will be undone"),
        ("a.jpg", {"icc_profile": b"nonsense"}, None, "unreadable"),
        ("a.png", {"dpi": (72, 96)}, None, "not square"),
    ],
)
def test_a_pictures_tag_gives_its_curve(name, tags, transfer, said, opened, tmp_path, capsys):
    Image.fromarray(RAMP).save(tmp_path / name, **tags)
    assert opened(tmp_path / name).setup.camera.transfer == transfer
    printed = capsys.readouterr().err
    assert said in printed
    assert bool(printed) == bool(said)


@pytest.mark.parametrize(("kind", "white"), [("u1", 255), ("u2", 65535)])
def test_a_tiff_whose_zero_is_white_is_inverted(kind, white, opened, tmp_path):
    Image.fromarray(RAMP.astype(kind)).save(path := tmp_path / "a.tif")
    black_is_zero, white_is_zero = (struct.pack("<HHIH", 262, 3, 1, value) for value in (1, 0))
    path.write_bytes(path.read_bytes().replace(black_is_zero, white_is_zero))
    assert (first_frame(opened(path)) == white - RAMP.astype(kind)).all()


def test_stereo_video_is_noticed(tmp_path, capsys):
    open_video(write_frames(tmp_path / "a.mp4", [RAMP], options={"x264-params": "frame-packing=3"}))
    assert "marked as stereo" in capsys.readouterr().err


def test_a_mosaic_of_one_colour_becomes_an_even_grey(opened, tmp_path):
    mosaic = np.tile(np.array([[200, 50], [50, 10]], "u1"), (16, 32))
    Image.fromarray(mosaic).save(tmp_path / "a.png")
    grey = write_frames(tmp_path / "a.mkv", [mosaic], "ffv1", "gray")
    with av.open(tmp_path / "a.nut", "w") as container:
        stream = container.add_stream("rawvideo", 30, width=64, height=32, pix_fmt="bayer_rggb8")
        container.mux(stream.encode(av.VideoFrame.from_ndarray(mosaic, "bayer_rggb8")))
    for source in (
        opened(tmp_path / "a.png", bayer=True),
        opened(tmp_path / "a.png", "fov_deg: 60\nencoding: bayer_rggb8"),
        opened(grey, "60deg,bayer=true"),
        opened(grey, "fov_deg: 60\nbayer: GRBG"),
        opened(tmp_path / "a.nut"),
        opened(tmp_path / "a.nut", bayer=True),
    ):
        assert np.unique(first_frame(source)).tolist() == [4 * (200 + 2 * 50 + 10)]
    assert (first_frame(opened(grey, "fov_deg: 60\nencoding: mono8")) == mosaic).all()


def test_the_shutter_sweeps_the_rows_as_they_are_stored(opened, tmp_path):
    upside_down, sideways = (
        write_frames(tmp_path / f"{turn}.mp4", [RAMP], rotation=turn) for turn in (180, 90)
    )
    assert opened(upside_down, "60deg,readout_ms=20").setup.camera.readout_ms == -20
    assert opened(upside_down, readout_ms=-20).setup.camera.readout_ms == 20
    assert opened(sideways, "60deg,64x32", readout_ms=20).setup.camera.readout_ms == 20
    assert opened(sideways, "60deg,readout_ms=20", readout_ms=0).setup.camera.readout_ms == 0
    with pytest.raises(InputError, match="its 64×32 px frames as they are stored"):
        opened(sideways, readout_ms=20)
    Image.fromarray(RAMP).save(tmp_path / "a.tif", tiffinfo={ExifTags.Base.Orientation: 3})
    assert opened(tmp_path / "a.tif", readout_ms=20).setup.camera.readout_ms == -20


def test_the_sigmas_follow_a_calibration_that_is_stretched_to_the_stored_pixels(opened, tmp_path):
    video = write_frames(tmp_path / "a.mp4", [RAMP], aspect=Fraction(2))
    text = "K: [50, 50, 31.5, 7.5]\nresolution: [64, 16]\ncenter_sigma_px: 1\nreadout_ms: 9"
    camera = opened(video, text).setup.camera
    assert (camera.fy, camera.center_sigma_px, camera.readout_ms) == (100, 2, 9)


def test_the_options_replace_what_the_files_and_the_frames_say(opened, tmp_path, capsys):
    Image.fromarray(RAMP).save(tmp_path / "a.png")
    plain = opened(tmp_path / "a.png", "60deg,focal_sigma_percent=1,center_sigma_px=2")
    assert [each.sigma_mm for each in plain.setup.target.landmark] == [2, None, None, None]
    lit = [replace(frame, sun=(0, 0, 1)) for frame in plain.footage.frames()]
    plain = replace(plain, footage=replace(plain.footage, frames=lambda: iter(lit)))
    options = {"focal_sigma_percent": 0, "landmark_sigma_mm": 3, "tip_sigma_mm": 4}
    source = with_tracking(plain, hil.Tracking(sun=np.array([1, 0, 0]), **options))
    camera, target = source.setup.camera, source.setup.target
    assert (camera.focal_sigma_percent, camera.center_sigma_px) == (0, 2)
    assert (target.landmark_sigma_mm, target.tip_sigma_mm) == (3, 4)
    assert target.landmark[0].sigma_mm is None
    assert (source.setup.sun, next(source.steps()).messages()[0].sun) == ((1, 0, 0), None)
    assert "--sun has no effect" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "module", "more"),
    [
        ("pose", "hil.runs.track", {}),
        ("watch", "hil.monitor.call", {"readout_ms": 5, "transfer": "srgb", "sun": (0, 1, 0)}),
    ],
)
def test_calls_with_no_footage_take_keywords(name, module, more, opened, tmp_path, monkeypatch):
    def stop_with_setup(*arguments, **keywords):
        raise LookupError(load_setup(*arguments, **keywords))

    monkeypatch.setattr(f"{module}.load_setup", stop_with_setup)
    files = {"camera": "180deg,64x32,model=fisheye", "target": tmp_path / "t.csv"}
    sigmas = {"focal_sigma_percent": 1, "center_sigma_px": 2}
    sigmas |= {"landmark_sigma_mm": 3, "tip_sigma_mm": 4}
    with pytest.raises(LookupError) as stopped:
        getattr(hil, name)("unused", tmp_path / "out", **files, rectified=True, **sigmas, **more)
    [setup] = stopped.value.args
    told = vars(setup) | vars(setup.camera) | vars(setup.target)
    assert told.items() >= (sigmas | more | {"model": "pinhole"}).items()


COMMAND = get_command(app)
WORDS = {
    "--rectified": ("rectified", True),
    "--bayer": ("bayer", True),
    "--readout-ms=-30": ("readout_ms", -30),
    "--transfer=srgb": ("transfer", "srgb"),
    "--focal-sigma-percent=0.1": ("focal_sigma_percent", 0.1),
    "--centre-sigma-px=2": ("center_sigma_px", 2),
    "--landmark-sigma-mm=3": ("landmark_sigma_mm", 3),
    "--tip-sigma-mm=4": ("tip_sigma_mm", 4),
    "--sun=-1,0,0.5": ("sun", (-1, 0, 0.5)),
}


@pytest.mark.parametrize(
    ("command", "without"),
    [
        ("track a.mp4", ()),
        ("replay a.mp4", ()),
        ("run separation", ("rectified", "bayer")),
        ("watch", ("bayer",)),
        ("pose a.csv --camera=c --target=t", ("bayer", "readout_ms", "transfer", "sun")),
    ],
)
def test_each_command_hands_its_options_to_its_call(command, without, monkeypatch):
    def call(*_, **keywords):
        raise LookupError(vars(keywords["tracking"]) if "tracking" in keywords else keywords)

    monkeypatch.setattr(hil, command.split()[0], call)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    words = {word: pair for word, pair in WORDS.items() if pair[0] not in without}
    with pytest.raises(LookupError) as called:
        COMMAND.main([*command.split(), "--out=o", *words], standalone_mode=False)
    assert called.value.args[0].items() >= set(words.values())


@pytest.mark.parametrize(
    ("word", "reason"),
    [
        ("--sun=0,0,0", "--sun is a direction"),
        ("--sun=1,2", "--sun is a direction"),
        ("--sun=up", "--sun 'up' is not like"),
        ("--readout-ms=nan", "--readout-ms must be within"),
        ("--transfer=rec709", "choose from linear, srgb, bt709"),
        ("--tip-sigma-mm=-1", "--tip-sigma-mm must be from 0"),
        ("--rectified", "has its own camera"),
    ],
)
def test_a_bad_option_is_refused_by_name(word, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        COMMAND.main(["track", "tumble", f"--out={tmp_path}/o.csv", word], standalone_mode=False)
