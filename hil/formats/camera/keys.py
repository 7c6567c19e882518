"""The keys under which OpenCV's samples, ROS, Kalibr and their like keep a calibration.

Such files hold much else, so an unknown key is refused only if it looks like one that matters.
"""

import difflib
import re
from collections import deque
from typing import Any

from hil.formats.camera.calibration import NO_UNIT, SCALES, STATED, SYNONYMS, UNITLESS
from onboard.interface.errors import InputError, require

SCALARS = (*SCALES, "fy", "cx", "cy", "pixel_um", "sensor_width_mm")
KEYS = {
    "matrix": (
        *("camera_matrix", "K", "mtx", "M1", "K1", "M", "camera_matrix1", "cam_matrix"),
        *("intrinsic_matrix", "intrinsics", "LEFT.K"),
    ),
    "distortion": (
        *("distortion_coefficients", "distortion_coeffs", "dist_coeffs", "dist_coeff"),
        *("dist_coefs", "dist_coeffs1", "distortion_parameters", "distortion", "dist", "D", "D1"),
        "LEFT.D",
    ),
    "size": ("resolution", "image_size", "img_size", "camera_resolution", "DIM"),
    "width": ("image_width", "width", "Nu"),
    "height": ("image_height", "height", "Nv"),
    "model": (
        *("camera_model", "distortion_model", "distortion_type", "camera_type", "model_type"),
        *("lens_model", "projection_type"),
    ),
    "fisheye": ("fisheye_model", "fisheye", "is_fisheye", "use_fisheye"),
} | {name: (name, *SYNONYMS.get(name, ())) for name in (*SCALARS, *STATED)}
KEYS |= {name: (name,) for name in ("binning_x", "binning_y", "line_delay")}
# Harmless keys are spelt much like these, such as `stdDeviationsExtrinsics`, so none is suggested.
_EXACT_KEYS = {
    "projection": (
        *("projection_matrix", "P", "P1", "projection", "LEFT.P"),
        *("new_camera_matrix", "new_camera_mtx", "optimal_camera_matrix", "new_K", "K_new"),
    ),
    "rectification": ("rectification_matrix", "rectification", "R1", "LEFT.R", "R"),
    "rectified": ("rectified", "is_rectified", "undistorted"),
    "roi": ("roi",),
    "binning": ("binning",),
    "cropped": ("cropped",),
    "bayer": ("bayer", "bayer_pattern"),
    "encoding": ("encoding", "image_encoding", "pixel_format"),
    "readout_s": ("rolling_shutter_tr",),
    "deviations": (
        *("stdDeviationsIntrinsics", "std_deviation_intrinsics", "std_devs_intrinsics"),
        *("std_dev_intrinsics", "std_intrinsics", "intrinsics_std", "intrinsics_std_dev"),
        *("std_int", "camera_matrix_std_dev", "camera_matrix_std"),
    ),
}
_MATRICES = ("matrix", "projection", "rectification")  # whose keys, such as p1, have other uses

Table = dict[str, Any]


def plain(key: str) -> str:
    """Without case or punctuation, or the prefix in ORB-SLAM's `Camera.fx`."""
    return re.sub(r"^camera1?\.(?!type)|[\W_]", "", key.lower())


KNOWN = {plain(key) for keys in (*KEYS.values(), *_EXACT_KEYS.values()) for key in keys}


def find(table: Table, role: str) -> Any:
    values = (table.get(plain(key)) for key in KEYS.get(role) or _EXACT_KEYS[role])
    given = (each for each in values if each is not None)
    return next(filter(is_list, given) if role in _MATRICES else given, None)


def own(node: dict[str, Any]) -> Table:
    """With plain keys, and each matrix as a list, whether or not it had a table of its shape."""
    table: Table = {}
    for key, value in node.items():
        if isinstance(value, dict):
            value = next((each for name, each in value.items() if name.lower() == "data"), value)
        same = table.setdefault(plain(key), value) is value or table[plain(key)] == value
        require(same, f"the key {key!r:.40} is there twice; remove one")
    return table


def is_list(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(each, dict) for each in value)


def camera_table(document: Any) -> Table:
    """The outermost table with a matrix, or else with a focal length, and the keys around it."""
    queue: deque[tuple[Any, Table]] = deque([(document, {})])
    tables: list[Table] = []
    while queue and len(tables) < 100:
        node, outer = queue.popleft()
        if isinstance(node, dict):
            tables.append(outer | _from_bouguet(own(node)))
            queue.extend((value, tables[-1]) for value in node.values())
        elif isinstance(node, list):
            queue.extend((value, outer) for value in node[:1])
    for roles in (("matrix",), SCALES):
        for table in tables:
            if any(find(table, role) is not None for role in roles):
                whole = _with_lens_table(table)
                _check_spelling(whole)
                return whole
    for table in tables[:5]:
        require(not table.keys() & map(plain, UNITLESS), NO_UNIT)
        _check_spelling(table)
    raise InputError(
        "it has no camera_matrix; give a calibration from OpenCV, ROS or Kalibr, or focal_px or "
        "fov_deg"
    )


def _from_bouguet(table: Table) -> Table:
    """Only beside `fc` and `cc` are `nx` and `ny` the frame's size, and not a chessboard's."""
    if not (is_list(table.get("fc")) and is_list(table.get("cc"))):
        return table
    names = {"kc": "distortion", "nx": "width", "ny": "height"}
    renamed = {names.get(key, key): value for key, value in table.items()}
    return {"intrinsics": [table["fc"], table["cc"]]} | renamed


def _with_lens_table(table: Table) -> Table:
    """The distortion may be a table of its own, with its model and its coefficients."""
    if not isinstance(lens := find(table, "distortion"), dict):
        return table
    inner = own(lens)
    listed = next((inner[key] for key in ("coefficients", "coeffs") if key in inner), None)
    require(listed is not None or "k1" in inner, "the distortion has no `data`, and no k1")
    rest = {key: value for key, value in table.items() if value is not lens}
    return rest | inner | {"distortion": listed, "distortiontype": inner.get("type")}


def _check_spelling(table: Table) -> None:
    absent = [role for role in KEYS if role == "model" or find(table, role) is None]
    wanted = {
        plain(key): key for role in absent for key in KEYS[role] if len(key) > 3 and "." not in key
    }
    undistorted = "distortion" in absent and "k1" not in table
    for key in [key for key in table if key not in KNOWN and len(key) < 40][:200]:
        nearest = [wanted[each] for each in difflib.get_close_matches(key, wanted, 1, 0.85)]
        if undistorted and re.search(r"distor|^dist(?!ance)|coef|^kc$", key):
            nearest.append("distortion_coefficients")
        if nearest:
            raise InputError(f"unknown key {key!r}; did you mean {nearest[0]!r}?")
