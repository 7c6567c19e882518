"""The hardware behind `v4l2_driver.c`, and frames laid out as a driver would lay them."""

import os
import socket
import struct
import subprocess
import time
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import cv2
import numpy as np

from onboard.interface.cache import cache_folder

DEVICE = "/dev/video77"
NO_CONTROLS, WEBCAM, BARE_SENSOR = range(3)
ERROR, MONOTONIC, START_OF_EXPOSURE = 0x40, 0x2000, 0x10000  # V4L2_BUF_FLAG_*
GRANTED = ("mode", "rate_hz", "automatic", "exposure", "automatic_gain", "gain")
PADDING = 0xEE


class Mode(NamedTuple):
    fourcc: str = "GREY"
    width: int = 640
    height: int = 480
    stride: int = 640
    rates_hz: tuple[int, int] = (30, 60)  # a new format starts at the first

    def fields(self):
        code = int.from_bytes(self.fourcc[:4].ljust(4).encode(), "little")
        code |= self.fourcc.endswith("-BE") << 31
        size = 3 * self.height * max(self.stride, self.width)
        return code, self.width, self.height, self.stride, size, *self.rates_hz


@cache
def driver():
    source = Path(__file__).with_name("v4l2_driver.c")
    library = cache_folder() / f"v4l2-driver-{sha256(source.read_bytes()).hexdigest()[:16]}.so"
    if not library.exists():
        unfinished = library.with_suffix(f".{os.getpid()}")
        subprocess.check_call(
            ["cc", "-Wall", "-Werror", "-shared", "-fPIC", source, "-o", unfinished]
        )
        unfinished.replace(library)
    return library


class Hardware:
    """A camera that is plugged in. `environment` is for the process that is to open it."""

    def __init__(self, folder, *modes, preset=0, preset_rate_hz=30, controls=WEBCAM, **quirks):
        self._path, self._listener, self._line = str(folder / "camera"), None, None
        self.environment = os.environ | {"LD_PRELOAD": str(driver()), "V4L2_DRIVER": self._path}
        self.modes, self.preset, self.preset_rate_hz = modes or (Mode(),), preset, preset_rate_hz
        self.controls, self.quirks = controls, quirks
        self.plug_in()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug_in(self):
        self._listener = socket.create_server(self._path, family=socket.AF_UNIX)
        self._listener.settimeout(300)

    def unplug(self):
        for each in filter(None, (self._listener, self._line)):
            each.close()
        Path(self._path).unlink(missing_ok=True)

    def opened(self):
        """Waits to be opened. Returns what the driver has granted, or None if it is just closed."""
        if self._line:
            self._line.close()
        self._line = self._listener.accept()[0]
        multiplanar, busy, metadata = map(self.quirks.get, ("multiplanar", "busy", "metadata"))
        fields = [bool(multiplanar), self.controls, bool(busy), bool(metadata), self.preset]
        fields += [self.preset_rate_hz, len(self.modes)]
        fields += [each for mode in self.modes for each in mode.fields()]
        self._line.sendall(struct.pack(f"{len(fields)}q", *fields).ljust(8 * (7 + 8 * 7), b"\0"))
        if not (state := self._line.recv(48, socket.MSG_WAITALL)):
            return None
        granted = SimpleNamespace(**dict(zip(GRANTED, struct.unpack("6q", state), strict=True)))
        granted.mode = self.modes[granted.mode]
        return granted

    def wait_to_be_closed(self):
        """With every copy of its descriptor, such as a mapping holds."""
        self._line.settimeout(300)
        with suppress(ConnectionResetError):
            assert self._line.recv(1) == b""

    def send(self, data, sequence, t_s=None, flags=MONOTONIC, error=0):
        t_us = round(1e6 * (time.monotonic() if t_s is None else t_s))
        data = bytes(data)
        self._line.sendall(struct.pack("5q", sequence, t_us, flags, len(data), error) + data)


def laid_out(fourcc, pixels, padding=0):
    """Its bytes and its stride. `pixels` has the format's own depth, and is grey."""
    height = len(pixels)
    flat = np.full_like(pixels, 128, np.uint8)
    if fourcc == "MJPG":
        return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, 95])[1].tobytes(), 0
    if fourcc in ("Y10P", "pRAA", "Y12P", "pRCC"):
        low = 2 if fourcc in ("Y10P", "pRAA") else 4
        groups = pixels.reshape(height, -1, 8 // low)
        rest = sum((groups[..., k] % 2**low) << (low * k) for k in range(8 // low))
        rows = np.dstack([groups >> low, rest]).astype(np.uint8)
    elif fourcc in ("YUYV", "UYVY"):
        rows = np.dstack([pixels, flat] if fourcc == "YUYV" else [flat, pixels])
    elif fourcc in ("RGB3", "XR24"):
        rows = np.dstack([pixels] * 3 + [flat] * (fourcc == "XR24"))
    else:
        rows = pixels.astype(">u2") if fourcc.endswith("-BE") else pixels
    rows = np.frombuffer(rows.tobytes(), np.uint8).reshape(height, -1)
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=PADDING)
    chroma = bytes([128]) * (rows.size // 2) if fourcc in ("NV12", "YU12") else b""
    return rows.tobytes() + chroma, rows.shape[1]
