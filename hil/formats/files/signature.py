"""The marks that Peewit leaves in its files, which tell a later run that it may replace them."""

import re
from pathlib import Path

from onboard.interface.software import software_id

SOFTWARE = software_id("onboard", "groundsim", "hil")  # among the first keys of a JSON file
WRITTEN_BY = "Written by Peewit"  # in the metadata of a plot or a video
COMMENT = f"# {WRITTEN_BY}, which may replace it. Delete this line to prevent that.\n"

_REACH = 1 << 14
_HEADS = (
    rb"(%YAML.*\s+(---\s+)?)?# Written by Peewit",
    rb'\{[^{\[]{0,200}"(software|format)": ?"peewit[ -]',
    rb'<!doctype html>(?s:.*)<meta name="generator" content="Peewit ',
    rb'<\?xml.*\s+<testsuites [^>]*name="peewit"',
    rb"CCSDS_\w+_VERS(?s:.*)\nORIGINATOR *= *PEEWIT\s",
    rb"\x89MCAP0\r\n(?s:.{17})peewit ",
    # A table is known by its header, so one to which the user has added a column is theirs.
    rb"frame,t_s,status,ambiguous,x_m,.*,rms_px(,rejected|,edges)?\n",
    rb"cycle,t_s,state,step,camera_on,.*,failed_wheel\n",
    rb"frame,t_s,tracking,excused,.*,late_because\n",
    rb"run,seed,passed,failed_checks,.*,output_sha256\n",
)
_MEDIA = rb"\x89PNG|%PDF|<\?xml(?s:.*)<svg|RIFF|\x1aE\xdf\xa3|(?s:.{4})ftyp"


def is_signed(path: Path) -> bool:
    """A file that merely mentions Peewit is not."""
    with path.open("rb") as file:
        head = file.read(_REACH)
        if not re.match(_MEDIA, head):
            return any(re.match(pattern, head) for pattern in _HEADS)
        file.seek(max(path.stat().st_size - _REACH, 0))  # MP4 and PDF keep their metadata last
        return WRITTEN_BY.encode() in head + file.read(_REACH)
