"""What a document says besides the lens: the shutter, the pixels' meaning and the uncertainty."""

import re
from typing import Any

from hil.console import notice
from hil.formats.camera.keys import KNOWN, Table, find
from hil.formats.camera.values import flag, is_on, is_set, numbers_in, one_number, word
from onboard.interface.camera import SIGMA_LIMITS
from onboard.interface.errors import InputError, require

_BAYER = re.compile("bayer|rggb|bggr|grbg|gbrg")
_SHUTTER = re.compile("readout(time|dur|[mun]?s$)|rollingshutter|line(delay|time|dur)|shutterskew")


def stated(table: Table, intrinsics: dict[str, float]) -> dict[str, Any]:
    """Peewit's own keys prevail over other tools'."""
    readers = dict.fromkeys(("readout_ms", *SIGMA_LIMITS), one_number)
    found: dict[str, Any] = _deviations(table, intrinsics) | _vins_shutter(table)
    for key, read in (readers | {"rectified": flag, "cropped": flag}).items():
        if (value := find(table, key)) is not None:
            found[key] = read(value, key)
    if (transfer := find(table, "transfer")) is not None:
        found["transfer"] = word(transfer)
    if "readout_ms" not in found and find(table, "line_delay") is None:
        _advise_of_shutter(table)
    return found | {"bayer": _is_bayer(table)}


def _is_bayer(table: Table) -> bool:
    """Every pattern gives the same brightness, so it does not matter which is named."""
    if (bayer := find(table, "bayer")) is not None:
        return bool(_BAYER.search(word(bayer))) or (is_set(bayer) and flag(bayer, "bayer"))
    return bool(_BAYER.search(word(find(table, "encoding"))))


def _vins_shutter(table: Table) -> dict[str, float]:
    """Its `rolling_shutter: 0` is in every template, so it does not show a global shutter."""
    seconds = find(table, "readout_s")
    if is_set(seconds) and is_on(table.get("rollingshutter", True)):
        return {"readout_ms": 1e3 * one_number(seconds, "rolling_shutter_tr")}
    return {}


def _advise_of_shutter(table: Table) -> None:
    unread = (key for key in table if key not in KNOWN and _SHUTTER.search(key))
    if key := next((key for key in unread if is_set(table[key])), None):
        notice(
            f"The calibration's {key!r:.40} is not read. For a rolling shutter, add readout_ms "
            "to it, or give --readout-ms."
        )


def _deviations(table: Table, intrinsics: dict[str, float]) -> dict[str, float]:
    """OpenCV's are of fx, fy, cx and cy, and are zero for whatever was held fixed.

    That of k1 is left, since the errors of k2 and k3 cancel most of it.
    """
    try:
        sigmas = _listed_deviations(table)
    except InputError as error:
        notice(f"Ignoring the calibration's standard deviations: {error}.")
        return {}
    if not sigmas or not intrinsics.get("fx"):
        return {}
    fx, fy = intrinsics["fx"], intrinsics.get("fy") or intrinsics["fx"]
    found = {
        "focal_sigma_percent": 100 * max(sigmas[0] / fx, sigmas[1] / fy),
        "center_sigma_px": max(sigmas[2:4]),
    }
    return {key: min(sigma, SIGMA_LIMITS[key]) for key, sigma in found.items() if sigma > 0}


def _listed_deviations(table: Table) -> list[float]:
    what = "fx, fy, cx and cy"
    if (listed := find(table, "deviations")) is not None:
        sigmas = numbers_in(listed, what)
        if len(sigmas) == 9 and not any(sigmas[k] for k in (1, 3, 6, 7)):  # shaped as the matrix
            return [sigmas[k] for k in (0, 4, 2, 5)]
        require(len(sigmas) >= 4, f"expected those of {what}")
        return sigmas
    # Bouguet's errors are three standard deviations.
    errors = [numbers_in(table.get(key), what) or [0.0] for key in ("fcerror", "ccerror")]
    return [pair[end] / 3 for pair in errors for end in (0, -1)]
