"""What is known of a camera, which may be no more than a focal length or a field of view."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

from hil.formats.camera.values import flag
from hil.formats.text.table import number
from onboard.interface.camera import SIGMA_LIMITS, Camera, Transfer
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build

ANGLES = ("fov_deg", "vertical_fov_deg", "diagonal_fov_deg")
SCALES = ("fx", "focal_px", "focal_mm", *ANGLES)  # each fixes the focal length
STATED = ("readout_ms", "transfer", *SIGMA_LIMITS)  # a `Camera` has these, if they are known
SYNONYMS = {
    "focal_px": ("f", "f_px", "focal_length_px"),
    "focal_mm": ("f_mm", "focal_length_mm"),
    "pixel_um": ("pixel_size_um", "pixel_pitch_um"),
    "fov_deg": ("fov", "hfov", "hfov_deg", "horizontal_fov_deg", "field_of_view_deg"),
    "vertical_fov_deg": ("vfov", "vfov_deg"),
    "diagonal_fov_deg": ("dfov", "dfov_deg"),
    "width": ("image_width",),
    "height": ("image_height",),
    "center_sigma_px": ("centre_sigma_px",),
}
UNITLESS = ("focal", "focal_length")
NO_UNIT = "the focal length has no unit; give focal_px, or focal_mm with pixel_um"

_UNITS = {"px": "focal_px", "mm": "focal_mm", "deg": "fov_deg", "°": "fov_deg"} | dict.fromkeys(
    ("um", "µm", "μm"), "pixel_um"
)
_QUANTITY = re.compile(rf"(?:(?:f|focal|focal_length|fov) ?= ?)?([-+\d.]+) ?({'|'.join(_UNITS)})")
_SIZE = re.compile(r"(\d{1,9}) ?[x×] ?(\d{1,9})")


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """Unless it says otherwise, the axis is at the frame's centre and there is no distortion."""

    fx: float | None = None
    fy: float | None = None
    cx: float | None = None
    cy: float | None = None
    focal_px: float | None = None  # in heights of a pixel
    focal_mm: float | None = None
    pixel_um: float | None = None
    sensor_width_mm: float | None = None
    fov_deg: float | None = None  # from the frame's left edge to its right
    vertical_fov_deg: float | None = None
    diagonal_fov_deg: float | None = None
    width: int = 0
    height: int = 0
    distortion: tuple[float, ...] = ()
    model: Literal["pinhole", "fisheye"] = "pinhole"
    readout_ms: float | None = None
    transfer: Transfer | None = None
    focal_sigma_percent: float | None = None
    center_sigma_px: float | None = None
    distortion_sigma: float | None = None
    alignment_sigma_deg: float | None = None
    rectified: bool = False  # the frames have been undistorted
    bayer: bool = False  # they are raw mosaics
    cropped: bool = False  # so the axis may be outside them

    def __post_init__(self) -> None:
        given = [name for name in SCALES if getattr(self, name) is not None]
        require(len(given) == 1, f"give just one of {', '.join(given or SCALES)}")
        require(self.fy is None or self.fx is not None, "fy needs fx")
        require((self.cx is None) == (self.cy is None), "cx and cy go together")
        require(bool(self.width) == bool(self.height), "the size needs both a width and a height")
        for name in {*given, "pixel_um", "sensor_width_mm"} - {"fx"}:  # `Camera` checks that
            value = getattr(self, name)
            require(value is None or 1e-6 < value < 1e9, f"{name} must be positive")
        require(
            self.focal_mm is None or bool(self.pixel_um) != bool(self.sensor_width_mm),
            "focal_mm needs one of pixel_um and sensor_width_mm, as in 8mm,5.6um",
        )
        if given[0] in ANGLES:
            widest = 180 if self.model == "pinhole" else 360
            require(getattr(self, given[0]) < widest, f"{given[0]} must be under {widest}")
            require(not any(self.distortion), "with distortion, give focal_px and not an angle")

    @property
    def is_whole(self) -> bool:
        """Whether it places every pixel without being told the frame's size."""
        return None not in (self.fx, self.fy, self.cx)

    def camera(self, width: int = 0, height: int = 0, pixel_aspect: float = 1.0) -> Camera:
        """For frames of its own size, or else of this one. An aspect is width over height."""
        if self.width or self.is_whole:
            width, height = self.width, self.height
        require(
            width or self.is_whole,
            "with no footage, it needs the frame's size too: width and height, or as in "
            "60deg,640x480",
        )
        fy = self._focal_px(width * pixel_aspect, height, pixel_aspect)
        cx = (width - 1) / 2 if self.cx is None else self.cx
        cy = (height - 1) / 2 if self.cy is None else self.cy
        fx = fy / pixel_aspect if self.fx is None else self.fx
        self.check_centre(width, height)
        stated = {key: getattr(self, key) for key in STATED}
        if not self.rectified:
            stated |= {"distortion": self.distortion, "model": self.model}
        return Camera(fx, fy, cx, cy, width, height, **stated)

    def check_centre(self, width: int, height: int) -> None:
        cx, cy = self.cx or 0, self.cy or 0
        require(
            self.cropped or not width or (0 <= cx <= width and 0 <= cy <= height),
            f"the calibration's centre ({cx:g}, {cy:g}) is outside a {width}×{height} frame; "
            "check its size, or if the frames are cut from larger ones, set cropped to true",
        )

    def _focal_px(self, across: float, down: float, pixel_aspect: float) -> float:
        """In heights of a pixel, as the frame's two sides are."""
        if self.fx is not None:
            return self.fx * pixel_aspect if self.fy is None else self.fy
        if self.focal_mm and self.pixel_um:
            return 1e3 * self.focal_mm / self.pixel_um
        if self.focal_mm and self.sensor_width_mm:
            return across * self.focal_mm / self.sensor_width_mm
        for name, span in zip(ANGLES, (across, down, math.hypot(across, down)), strict=True):
            if angle_deg := getattr(self, name):
                half = math.radians(angle_deg) / 2
                return span / 2 / (half if self.model == "fisheye" else math.tan(half))
        assert self.focal_px
        return self.focal_px


def from_table(table: dict[str, Any]) -> Calibration:
    """From a table in Peewit's own keys, of which none may be unknown."""
    require(not table.keys() & UNITLESS, NO_UNIT)
    names = {synonym: name for name, synonyms in SYNONYMS.items() for synonym in synonyms}
    fields = {names.get(key, key): value for key, value in table.items()}
    require(len(fields) == len(table), "two of its keys mean the same; remove one")
    return build(Calibration, fields)


def is_value(text: str) -> bool:
    """Whether what should have been a file's name looks like a camera in itself."""
    first = text.lower().split(",")[0].strip()
    return bool(
        re.match(r"\w+ ?=|[\d.]+$", first) or _QUANTITY.fullmatch(first) or _SIZE.fullmatch(first)
    )


def from_value(text: str) -> Calibration:
    """From `60deg`, `800px,640x480`, `8mm,5.6um` or any `key=value` pairs."""
    table: dict[str, Any] = {}
    for part in map(str.strip, text.lower().split(",")):
        for key, value in _pairs(part).items():
            require(key not in table, f"{key} is there twice")
            table[key] = value
    return from_table(table)


def _pairs(part: str) -> dict[str, Any]:
    if size := _SIZE.fullmatch(part):
        return {"width": int(size[1]), "height": int(size[2])}
    if quantity := _QUANTITY.fullmatch(part):
        return {_UNITS[quantity[2]]: number(quantity[1], "write it as in 60.5deg")}
    key, equals, word = (each.strip() for each in part.partition("="))
    if not equals:
        raise InputError(f"{part!r:.40} needs its unit, as in 800px, 60.5deg or 8mm,5.6um")
    if key in ("model", "transfer"):
        return {key: word}
    if key in ("rectified", "bayer", "cropped"):
        return {key: flag(word, key)}
    value = number(word, f"check {key}")
    return {key: int(value) if value.is_integer() else value}
