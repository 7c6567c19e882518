"""The detector and its shutter, in counts or as a camera's data sheet gives them."""

import math
from dataclasses import dataclass
from typing import Literal

from onboard.interface.errors import require
from onboard.interface.schema import changed_keys

_DATA_SHEET = ("f_number", "pixel_um", "quantum_efficiency", "full_well_e", "read_noise_e")


@dataclass(frozen=True)
class Sensor:
    """With no data sheet, the noise's variance in counts is `read_variance + signal / gain`."""

    rate_hz: float = 30.0
    bits: int = 8
    blur_px: float = 0.8  # the standard deviation of the lens's blur
    background: float = 12.0
    read_variance: float = 4.0
    gain: float = 40.0
    hot_pixels: int = 0
    h264_crf: int | None = None  # if given, the frames pass through H.264 at this quality

    exposure_ms: float | None = None
    motion_blur: bool = True  # during that exposure
    readout_ms: float = 0.0  # a rolling shutter's, from the top row to the bottom
    transfer: Literal["linear", "srgb", "bt709"] = "linear"

    f_number: float | None = None
    pixel_um: float | None = None
    quantum_efficiency: float | None = None  # its mean over the band
    full_well_e: float | None = None  # which gives the greatest count
    read_noise_e: float | None = None
    dark_current_e_s: float = 0.0
    transmission: float = 1.0  # of the lens and any filter, within the band
    band_nm: tuple[float, float] = (400.0, 700.0)

    def __post_init__(self) -> None:
        require(0.001 <= self.rate_hz <= 1000, "rate_hz must be from 0.001 to 1,000")
        require(8 <= self.bits <= 16, "bits must be from 8 to 16")
        require(0.3 <= self.blur_px <= 5, "blur_px must be from 0.3 to 5")
        require(self.background >= 0 and self.read_variance >= 0, "noise cannot be negative")
        require(self.gain > 0, "gain must be positive")
        require(0 <= self.hot_pixels <= 100_000, "hot_pixels must be from 0 to 100,000")
        require(
            self.h264_crf is None or (0 <= self.h264_crf <= 51 and self.bits == 8),
            "h264_crf must be from 0 to 51, and needs 8 bits",
        )
        longest_ms = min(1e3 / self.rate_hz, 1e3)
        limit = f"at most {longest_ms:.4g}" + ", which is one frame period" * (self.rate_hz >= 1)
        require(
            self.exposure_ms is None or 0 < self.exposure_ms <= longest_ms,
            f"exposure_ms must be positive, and {limit}",
        )
        require(abs(self.readout_ms) <= longest_ms, f"readout_ms must be {limit}")
        low_nm, high_nm = self.band_nm
        require(300 <= low_nm < high_nm <= 1100, "band_nm is two wavelengths from 300 to 1,100")
        if changed_keys(self, (*_DATA_SHEET, "dark_current_e_s", "transmission")):
            self._check_data_sheet()

    def _check_data_sheet(self) -> None:
        missing = [key for key in (*_DATA_SHEET, "exposure_ms") if getattr(self, key) is None]
        require(not missing, f"a data sheet also needs {', '.join(missing)}")
        stated = changed_keys(self, ("read_variance", "gain"))
        require(not stated, f"the data sheet gives the noise; leave out {' and '.join(stated)}")
        for key, (least, most) in {
            "f_number": (0.5, 1000),
            "pixel_um": (0.1, 1000),
            "quantum_efficiency": (1e-4, 1),
            "transmission": (1e-9, 1),
            "full_well_e": (1, 1e9),
            "read_noise_e": (0, 1e6),
            "dark_current_e_s": (0, 1e9),
        }.items():
            require(
                least <= getattr(self, key) <= most, f"{key} must be from {least:g} to {most:g}"
            )
        require(self.background < self.white, f"background must be under {self.white} counts")

    @property
    def has_data_sheet(self) -> bool:
        return self.f_number is not None

    @property
    def is_affected_by_motion(self) -> bool:
        return bool(self.readout_ms or (self.exposure_ms and self.motion_blur))

    @property
    def white(self) -> int:
        return 2**self.bits - 1

    @property
    def electrons_per_count(self) -> float:
        return self.full_well_e / (self.white - self.background) if self.full_well_e else self.gain

    @property
    def black(self) -> float:
        """The counts of a pixel that gets no light."""
        return self.background + self._dark_e / self.electrons_per_count

    @property
    def black_variance(self) -> float:
        if self.read_noise_e is None:
            return self.read_variance
        return (self.read_noise_e**2 + self._dark_e) / self.electrons_per_count**2

    @property
    def _dark_e(self) -> float:
        return self.dark_current_e_s * 1e-3 * (self.exposure_ms or 0.0)

    def electrons_from(self, radiance: float) -> float:
        """In a pixel on the axis, for a radiance in photons a second, a m² and a steradian."""
        assert self.f_number and self.pixel_um and self.quantum_efficiency and self.exposure_ms
        at_sensor = math.pi * radiance * self.transmission / (4 * self.f_number**2)
        photons = at_sensor * (1e-6 * self.pixel_um) ** 2 * 1e-3 * self.exposure_ms
        return photons * self.quantum_efficiency
