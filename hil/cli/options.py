"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal, get_args

from typer import Argument, Option

from hil.scenarios.budget import CpuName

_FOOTAGE, _TRACKING, _LOOP = "Footage", "Tracking", "Link and timing"

Scenario = Annotated[str, Argument(help="A bundled scenario's name, or a TOML file.")]
Footage = Annotated[
    str,
    Argument(
        metavar="VIDEO",
        help="A video, a folder of pictures, one picture, a recording or a bundled name.",
    ),
]
Folder = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="DIR",
        help="The run's folder, peewit-runs/NAME if not given. It replaces a run there.",
    ),
]
Table = Annotated[Path, Option("--out", metavar="FILE", help="The CSV file to write.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Seed = Annotated[int | None, Option(metavar="N", help="Replaces the scenario's seed.")]
Duration = Annotated[float | None, Option(metavar="S", help="Replaces the scenario's duration.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Replaces any value of the scenario's. Repeat as needed."
    ),
]
Overlay = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write the annotated video here, or its last frame as a .png."),
]

Camera = Annotated[
    Path | None,
    Option(metavar="FILE", help="OpenCV, ROS or Kalibr calibration; or 60deg or 800px."),
]
Target = Annotated[Path | None, Option(metavar="FILE", help="The target's TOML or CSV file.")]
Fps = Annotated[
    float | None,
    Option(
        metavar="N", help="Frames a second; replaces a video's own times.", rich_help_panel=_FOOTAGE
    ),
]
Start = Annotated[
    float, Option(metavar="S", help="Seconds into the footage.", rich_help_panel=_FOOTAGE)
]
End = Annotated[
    float,
    Option(
        metavar="S", help="Stop before this time.", show_default=False, rich_help_panel=_FOOTAGE
    ),
]
Masks = Annotated[
    list[str] | None,
    Option(
        "--mask",
        metavar="X,Y,W,H|FILE",
        help="Ignore a rectangle, or where a picture is black. Repeat as needed.",
        rich_help_panel=_FOOTAGE,
    ),
]

Hints = Annotated[
    list[str] | None,
    Option(
        "--hint",
        metavar="NAME=U,V[@FRAME]",
        help="Where a named point is, in the first frame or the one named. Give four or more.",
        rich_help_panel=_TRACKING,
    ),
]
Poses = Annotated[
    list[str] | None,
    Option(
        "--pose",
        metavar="X,Y,Z,QW,QX,QY,QZ[@FRAME]",
        help="Where the target is, to 5° and 5% of its range, in the first frame or the one named.",
        rich_help_panel=_TRACKING,
    ),
]
Method = Annotated[
    Literal["default", "paper"], Option(help="Peewit's, or the paper's.", rich_help_panel=_TRACKING)
]
Threshold = Annotated[
    float,
    Option(help="The paper's threshold, from darkest 0 to brightest 1.", rich_help_panel=_TRACKING),
]
Epsilon = Annotated[float, Option(help="The paper's ε.", rich_help_panel=_TRACKING)]

Link = Annotated[
    str,
    Option(
        metavar="zmq|serial|inline|URL",
        help="Start the flight software on that link, or in this process; or use the one at a URL, "
        "such as tcp://10.0.0.2:5750 or serial:///dev/ttyUSB0.",
        rich_help_panel=_LOOP,
    ),
]
Software = Annotated[
    str | None,
    Option(
        metavar="COMMAND",
        help="Start this flight software in place of Peewit's. In the command, {link} stands for "
        "the address or the serial device at which it must listen.",
        rich_help_panel=_LOOP,
    ),
]
Clock = Annotated[
    Literal["lockstep", "realtime"],
    Option(help="Wait for each answer, or send by the wall clock.", rich_help_panel=_LOOP),
]
Deadline = Annotated[
    float | None, Option(help="Replaces the deadline of one frame period.", rich_help_panel=_LOOP)
]
Baud = Annotated[
    int | None,
    Option(metavar="N", help="Of a serial link; 921,600 if not given.", rich_help_panel=_LOOP),
]
Keys = Annotated[
    Path | None,
    Option(metavar="DIR", help="The folder that `peewit keys` made.", rich_help_panel=_LOOP),
]
Slowdown = Annotated[
    float,
    Option(metavar="N", help="Stand in for a board this many times slower.", rich_help_panel=_LOOP),
]
RecordFrames = Annotated[
    bool, Option("--record-frames", help="Keep whole frames in run.mcap.", rich_help_panel=_LOOP)
]
CPUS = "|".join(get_args(CpuName))
Emulated = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help=f"Fly the C library in an emulator, and count its instructions: {CPUS}.",
        rich_help_panel=_LOOP,
    ),
]
