"""Input past a limit is refused by that limit, before it has cost time or memory."""

import io
import struct
import subprocess
import sys
import zipfile
import zlib

import av
import numpy as np
import pytest

import hil
from hil.formats.attitude.program import load_program
from hil.formats.footage.images import open_images
from hil.formats.footage.video import open_video
from hil.formats.target.points import load_points
from onboard import InputError
from tests.support.videos import write_frames


def sparse(megabytes):
    def write(path):
        with path.open("wb") as file:
            file.truncate((megabytes << 20) + 1)

    return write


def text(content):
    return lambda path: path.write_text(content)


def npz(shape, count=1):
    def write(path):
        header = io.BytesIO()
        fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(header, fields)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for k in range(count):
                archive.writestr(
                    f"mtx{k or ''}.npy", header.getvalue() + bytes(1 << 20 if k == 0 else 8)
                )

    return write


def png_claiming(side):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", side, side, 16, 6, 0, 0, 0)
    chunks = header, b"IDAT" + zlib.compress(bytes(1 << 16)), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks))


def png_video(path):
    with av.open(path, "w") as container:
        stream = container.add_stream("png", 30)
        stream.width, stream.height, stream.pix_fmt = 64, 64, "gray"
        packet = av.Packet(png_claiming(16_000))
        packet.stream, packet.pts, packet.dts = stream, 0, 0
        container.mux(packet)


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))
LANDMARK = '[[landmark]]\nname = "{0}"\nposition_m = [{0}, 1, 2]\n'
DEEP = 100_000
READERS = {
    "camera": hil.load_camera,
    "target": hil.load_target,
    "program": load_program,
    "points": lambda path: load_points(path, ["a"]),
    "picture": lambda path: open_images(path, 30),
    "video": open_video,
}
BOMBS = {
    "points.csv": (sparse(256), "limit of 256 MB"),
    "program.toml": (sparse(16), "limit of 16 MB"),
    "camera.yaml": (sparse(4), "limit of 4 MB"),
    "camera.npz": (sparse(64), "limit of 64 MB"),
    "target.toml": (sparse(1), "limit of 1 MB"),
    "camera-deep.yaml": (text("K: " + "[" * DEEP), "32 levels"),
    "camera-deep.json": (text('{"a":' * DEEP), "32 levels"),
    "camera-33.json": (text('{"a":' * 34 + "1" + "}" * 34), "32 levels"),
    "camera-deep.xml": (text("<a>" * 1000 + "</a>" * 1000), "32 levels"),
    "target-deep.toml": (text("a = " + "[" * DEEP), "32 levels"),
    "target-dotted.toml": (text("a." * DEEP + "a = 1"), "32 levels"),
    "camera-aliases.yaml": (text(LAUGHS + "K: *a40"), "250,000 values"),
    "camera-loop.yaml": (text("K: &k [*k]"), "stands for nothing"),
    "camera-entities.xml": (text('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'), "entities"),
    "camera-vast.npz": (npz((1 << 20, 1 << 20)), "limit of 4096 bytes"),
    "camera-many.npz": (npz((1,), 1001), "1,000 arrays"),
    "target-many.toml": (text("".join(map(LANDMARK.format, range(257)))), "limit of 256"),
    "target-many.csv": (text("x_m,y_m,z_m\n" + "1,2,3\n" * DEEP), "limit of 256"),
    "picture-wide.png": (lambda path: path.write_bytes(png_claiming(8193)), "8192 px a side"),
    "picture-vast.png": (lambda path: path.write_bytes(png_claiming(10**6)), "8192 px a side"),
    "picture-vast.pgm": (text("P5 12000 12000 255\n"), "8192 px a side"),
    "video-wide.mkv": (
        lambda path: write_frames(path, [np.zeros((16, 8200), "u1")], "ffv1"),
        "8192 px a side",
    ),
    "video-lying.mov": (png_video, "8192 px a side"),
}


def reader_of(path):
    return path.stem.split("-")[0]


@pytest.mark.parametrize("name", BOMBS)
def test_input_past_a_limit_is_refused_by_it(name, tmp_path):
    write, reason = BOMBS[name]
    write(path := tmp_path / name)
    with pytest.raises(InputError, match=reason):
        READERS[reader_of(path)](path)


@pytest.mark.trial
@pytest.mark.parametrize("name", [name for name in BOMBS if name != "program.toml"])
def test_the_command_refuses_it_within_two_gigabytes(name, clip, tmp_path):
    write, reason = BOMBS[name]
    write(path := tmp_path / name)
    files = {kind: clip[kind] for kind in ("camera", "target")} | {reader_of(path): path}
    first = files.get("points") or files.get("picture") or files.get("video", clip["video"])
    command = [sys.executable, "-m", "hil", "pose" if "points" in files else "track", first]
    command += ["--camera", files["camera"], "--target", files["target"], "--out", tmp_path / "o"]
    capped = ["sh", "-c", 'ulimit -v 2097152 && exec "$@"', "sh", *command]
    done = subprocess.run(capped, capture_output=True, text=True, timeout=300)
    assert done.returncode == 2
    assert reason in done.stderr
    assert done.stderr.count("\n") == 1
