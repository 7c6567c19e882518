"""ROS's `roi` and binning: the part of the calibrated frame that a camera delivers."""

from dataclasses import replace

from hil.console import notice
from hil.formats.camera.calibration import Calibration
from hil.formats.camera.keys import Table, find, own, plain
from hil.formats.camera.rectified import has_projection
from hil.formats.camera.values import count, is_on, is_set, numbers_in, one_number
from onboard.interface.camera import MAX_READOUT_MS
from onboard.interface.errors import InputError, require
from onboard.interface.schema import suggestion

_SIDES = ("x_offset", "y_offset", "width", "height")
_ROI_KEYS = (*_SIDES, "do_rectify")


def delivered(full: Calibration, table: Table) -> Calibration:
    """The `roi` is in the calibration's own pixels, and is binned afterwards."""
    roi, (across, down) = _roi(table, full.rectified), _binning(table)
    left, top, width, height = (count(roi.get(plain(key)), f"roi.{key}") for key in _SIDES)
    if not any((left, top, width, height)):
        width, height = full.width, full.height
    else:
        require(width and height, "roi needs its width and its height, or else nothing but zeros")
        require(
            not full.width or (left + width <= full.width and top + height <= full.height),
            f"roi reaches to ({left + width}, {top + height}), beyond the {full.width}×"
            f"{full.height} px frame; width and height must be those that were calibrated",
        )
    cropped = (width, height) != (full.width, full.height)
    full = _with_line_delay(full, table, height, down)
    if not cropped and across == down == 1:
        return full
    if full.fx is None or full.fy is None or full.cx is None or full.cy is None:
        raise InputError("roi and binning need a camera matrix, or all of fx, fy, cx and cy")
    full.check_centre(full.width, full.height)
    if cropped and full.rectified and is_on(roi.get("dorectify")):
        notice("Taking the rectified frames to cover roi itself, as ROS's image_proc makes them.")
    return replace(
        full,
        fx=full.fx / across,
        fy=full.fy / down,
        cx=(full.cx - left + 0.5) / across - 0.5,  # a bin's centre is the mean of its pixels'
        cy=(full.cy - top + 0.5) / down - 0.5,
        width=width // across,
        height=height // down,
        center_sigma_px=full.center_sigma_px and full.center_sigma_px / min(across, down),
        cropped=cropped or full.cropped,
    )


def _roi(table: Table, rectified: bool) -> Table:
    """A table of its own, or keys such as `roi.x_offset`."""
    roi = find(table, "roi")
    if isinstance(roi, dict):
        for key in roi:
            known = plain(key) in map(plain, _ROI_KEYS)
            require(known, f"roi: unknown key {key!r:.40}; {suggestion(key, _ROI_KEYS)}")
        return own(roi)
    # OpenCV lists the valid part of an undistorted frame, to which it may or may not be cut.
    if is_set(roi) and (rectified or not has_projection(table)):
        notice(
            "The calibration's roi does not name its numbers, so taking the frames as whole. If "
            "they are cropped, give it the keys x_offset, y_offset, width and height."
        )
    return {plain(key): table.get(plain(f"roi.{key}")) for key in _ROI_KEYS}


def _binning(table: Table) -> tuple[int, int]:
    both = numbers_in(find(table, "binning"), "binning") or [0.0]
    across, down = (
        count(usual if (given := find(table, key)) is None else given, key) or 1
        for key, usual in (("binning_x", both[0]), ("binning_y", both[-1]))
    )
    return across, down


def _with_line_delay(full: Calibration, table: Table, rows: int, down: int) -> Calibration:
    """Kalibr's is in seconds, from one row to the next."""
    if (delay := find(table, "line_delay")) is None or full.readout_ms is not None:
        return full
    require(rows, "line_delay needs the frame's size; add resolution, or give readout_ms")
    require(down == 1, "line_delay does not say how long binned rows take; give readout_ms")
    readout_ms = 1e3 * one_number(delay, "line_delay") * rows
    require(abs(readout_ms) <= MAX_READOUT_MS, "line_delay must be in seconds; or give readout_ms")
    return replace(full, readout_ms=readout_ms)
