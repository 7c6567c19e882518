"""A frame's bytes as grey pixels, with every bit of brightness kept."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard.runtime.capture.bayer import BayerToGrey
from onboard.runtime.capture.device import Buffer, Size, load_opencv
from onboard.runtime.capture.pixel_formats import PixelFormat

LUMA = (77, 150, 29)  # BT.601's weights of red, green and blue, in 256ths
JPEG_START, JPEG_SCAN, JPEG_END = b"\xff\xd8", b"\xff\xda", b"\xff\xd9"


class ToGrey:
    """For one format and size. `stride` is the bytes from one row to the next."""

    def __init__(self, layout: PixelFormat, size: Size, stride: int) -> None:
        self._layout, self._shape, self._stride = layout, (size.height, size.width), stride
        self._row_bytes = layout.row_bytes(size.width)
        self._is_packed = layout.pixel_bits % 8 != 0
        if self._is_packed:
            self._unpack = _Unpacker(layout.bits, size.height, self._row_bytes)
        if layout.kind == "bayer":
            self._bayer = BayerToGrey(size.height, size.width, layout.bits)
        elif layout.kind == "rgb":
            self._sum, self._term = np.zeros((2, *self._shape), np.uint16)
        elif layout.kind == "jpeg":
            self._cv2 = load_opencv(layout.name)

    def __call__(self, data: Buffer, out: Buffer) -> NDArray[Any] | None:
        """The pixels are in `out`. None if the frame is cut short, or cannot be decoded."""
        layout, (height, width) = self._layout, self._shape
        deep = layout.bits > 8 or layout.kind == "bayer"
        pixels = grey_view(out, self._shape, deep)
        if layout.kind == "jpeg":
            return self._decode(data, pixels)
        if data.size < self._stride * (height - 1) + self._row_bytes:
            return None
        rows = np.ndarray((height, self._row_bytes), np.uint8, data, strides=(self._stride, 1))
        if layout.kind == "rgb":
            return self._weigh(rows, pixels)
        if self._is_packed:
            samples = self._unpack(rows)[:, :width]
        elif layout.bits > 8:
            samples = rows.view(layout.sample)
        elif layout.pixel_bits == 16:  # brightness and colour by turns, quickest read as words
            samples = rows.view(">u2" if layout.offsets[0] else "<u2")
        else:
            samples = rows
        if layout.kind == "bayer":
            return self._bayer(samples, pixels)
        np.copyto(pixels, samples, casting="unsafe")
        return pixels

    def _weigh(self, rows: Buffer, pixels: NDArray[Any]) -> NDArray[Any]:
        self._sum.fill(128)
        for offset, weight in zip(self._layout.offsets, LUMA, strict=True):
            channel = rows[:, offset :: self._layout.pixel_bits // 8]
            self._sum += np.multiply(channel, weight, out=self._term, dtype=np.uint16)
        return np.right_shift(self._sum, 8, out=pixels, casting="unsafe")

    def _decode(self, data: Buffer, pixels: NDArray[Any]) -> NDArray[Any] | None:
        """A decoder fills in a picture that is cut short, so its end marker is looked for first."""
        whole = data.tobytes()
        if not whole.startswith(JPEG_START) or whole.rfind(JPEG_END) < whole.rfind(JPEG_SCAN):
            return None
        flags = self._cv2.IMREAD_GRAYSCALE | self._cv2.IMREAD_IGNORE_ORIENTATION
        try:
            decoded = self._cv2.imdecode(data, flags)
        except self._cv2.error:
            return None
        if decoded is None or decoded.shape != self._shape:
            return None
        np.copyto(pixels, decoded)
        return pixels


class _Unpacker:
    """As MIPI packs them, a group of pixels has each one's top byte, and then all the rest."""

    def __init__(self, bits: int, height: int, row_bytes: int) -> None:
        self._low, self._group = bits - 8, 8 // (bits - 8)
        groups = height, row_bytes // (self._group + 1)
        self._tops, self._lasts = np.zeros(groups, f"u{self._group}"), np.zeros(groups, np.intp)
        # For each value of a group's last byte, the lowest bits of its pixels, as one word.
        lowest = (np.arange(256)[:, None] >> self._low * np.arange(self._group)) % 2**self._low
        self._table = lowest.astype(np.uint16).view(f"u{2 * self._group}").ravel()
        self._lowest = np.zeros(groups, self._table.dtype)
        self._samples = np.zeros_like(self._lowest.view(np.uint16))

    def __call__(self, rows: Buffer) -> NDArray[np.uint16]:
        groups = rows.reshape(*self._tops.shape, -1)
        np.copyto(self._tops, groups[..., :-1].view(self._tops.dtype)[..., 0])
        np.copyto(self._lasts, groups[..., -1])
        self._table.take(self._lasts, out=self._lowest, mode="wrap")
        np.left_shift(self._tops.view(np.uint8), self._low, out=self._samples, dtype=np.uint16)
        self._samples |= self._lowest.view(np.uint16)
        return self._samples


def grey_view(out: Buffer, shape: tuple[int, int], deep: bool) -> NDArray[Any]:
    return np.ndarray(shape, np.uint16 if deep else np.uint8, out)
