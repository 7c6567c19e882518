"""`commands.csv`: what the autopilot answered, one row a cycle."""

import math
from pathlib import Path

from hil.formats.results.rows import RowWriter
from onboard.interface.control import Commands
from onboard.interface.craft import MAX_WHEELS

_ATTITUDE = ("qw", "qx", "qy", "qz")
_RATE = ("wx_deg_s", "wy_deg_s", "wz_deg_s")
_TORQUES = tuple(f"torque{k + 1}_n_m" for k in range(MAX_WHEELS))
_STAGE = ("stage_x_mm_s", "stage_y_mm_s", "stage_turn_deg_s")
_AS_SENT = ("expose_at_s", "line_rate_hz", "smear_px", "longest_exposure_s")
COLUMNS = (
    *("cycle", "t_s", "state", "step", "camera_on", "saturated", *_ATTITUDE, *_RATE, "error_deg"),
    *(*_TORQUES, *_STAGE, "yaw_deg", *_AS_SENT, "failed_wheel"),
)


class CommandsWriter(RowWriter):
    def __init__(self, path: Path) -> None:
        super().__init__(path, COLUMNS)

    def write(self, commands: Commands) -> None:
        self.write_row(row_of(commands))


def row_of(commands: Commands) -> dict[str, object]:
    row = {name: getattr(commands, name) for name in (*COLUMNS[:6], *_AS_SENT)}
    row |= zip(_ATTITUDE, commands.quaternion or (), strict=False)
    row |= zip(_RATE, map(math.degrees, commands.rate_rad_s or ()), strict=False)
    row |= zip(_TORQUES, commands.torques_n_m, strict=False)
    if commands.error_rad is not None:
        row["error_deg"] = math.degrees(commands.error_rad)
    if commands.stage_rates:
        x, y, turn = commands.stage_rates
        row |= zip(_STAGE, (x * 1e3, y * 1e3, math.degrees(turn)), strict=True)
    if commands.yaw_rad is not None:
        row["yaw_deg"] = math.degrees(commands.yaw_rad)
    if commands.failed_wheel is not None:
        row["failed_wheel"] = commands.failed_wheel + 1
    return row
