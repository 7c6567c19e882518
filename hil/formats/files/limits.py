"""How much a file may ask of us. Each is checked before the work that it would cost."""

from onboard.interface.camera import MAX_SIDE_PX
from onboard.interface.errors import require

TEXT_MB = 256  # points, poses and orbits
MESH_MB = 512  # and each file that it names
ARCHIVE_MB = 64  # an .npz, which may keep whole undistortion maps
PROGRAM_MB = 16
CAMERA_MB = 4  # OpenCV can keep every corner of every view in one
EDGES_MB = 4  # a prepared edge model
SETTINGS_MB = 1  # scenarios, targets and slew tables

TRIANGLES = 2_000_000
DEPTH = 32  # of tables and lists within each other
VALUES = 250_000  # in a calibration, with each alias counted as all that it stands for
ARRAYS = 1000  # in an .npz
ARRAY_BYTES = 4096  # of one that is needed; the others are never unpacked

TOO_DEEP = f"it is nested too deeply, over the limit of {DEPTH} levels"
TOO_MANY = f"it is over the limit of {VALUES:,} values, once any aliases are written out"


def check_depth(depth: int) -> None:
    require(depth <= DEPTH, TOO_DEEP)


def check_sides(width: int, height: int) -> None:
    require(
        max(width, height) <= MAX_SIDE_PX,
        f"{width}×{height} px is over the limit of {MAX_SIDE_PX} px a side; crop or bin it",
    )
