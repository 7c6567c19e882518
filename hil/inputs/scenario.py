"""Scenario files: a simulation, and the budget that a run of it must keep."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from groundsim.mission import Mission
from groundsim.orbit import Elements
from groundsim.phobos.orbit import PhobosOrbit
from groundsim.simulation import Simulation
from hil.inputs.camera import load_camera
from hil.inputs.orbit import load_orbit, split_name
from hil.inputs.phobos_orbit import is_phobos_orbit, load_phobos_orbit
from hil.inputs.program import load_program
from hil.inputs.target import load_target
from hil.inputs.text import about, read_toml
from hil.report.budget import Budget
from onboard.link.errors import InputError, require
from onboard.link.schema import Vector, build, suggestion

VERSION = 1
BUNDLED = Path(__file__).parent.parent / "scenarios"

_LOADERS: dict[str, Callable[[Path], object]] = {
    "camera": load_camera,
    "target": load_target,
    "program": load_program,
}
_CARRIER_KEYS = {"carrier", "imager", "program", "strips"}
_VIEW_KEYS = ("camera", "mounting", "release", "scene", "sensor", "target")


@dataclass(frozen=True)
class _OrbitFile:
    file: str
    start: datetime | None = None  # the file's own epoch, if not given

    def __post_init__(self) -> None:
        zoned = self.start is None or self.start.tzinfo
        require(zoned, "start needs its time zone, as in 2012-01-25T02:30:00Z")


@dataclass(frozen=True)
class Published:
    """Somebody's result for the same motion, which the report sets beside the run's."""

    source: str
    velocity_m_s: Vector
    velocity_error_m_s: Vector
    rate_deg_s: Vector
    rate_error_deg_s: Vector


@dataclass(frozen=True, kw_only=True)
class _Heading:
    name: str = "scenario"
    description: str = ""
    budget: Budget = field(default_factory=Budget)


@dataclass(frozen=True, kw_only=True)
class Scenario(_Heading, Simulation):
    """The camera is fixed in the orbital frame, and watches a craft."""

    published: Published | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not self.budget.needs_carrier, "its budget has limits that need a [carrier]")


@dataclass(frozen=True, kw_only=True)
class FlownScenario(_Heading, Mission):
    """The carrier flies a program in closed loop."""


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def scenario_path(name: str | PathLike[str]) -> Path:
    """The file of that name if there is one, and otherwise the bundled scenario."""
    if Path(name).is_file() or Path(name).suffix:
        return Path(name)
    if str(name) not in bundled_names():
        advice = suggestion(name, bundled_names())
        raise InputError(f"{name}: it is neither a file nor a bundled scenario; {advice}")
    return BUNDLED / f"{name}.toml"


def scenario_files(name: str | PathLike[str]) -> list[Path]:
    """A scenario's file, and those that it names."""
    path = scenario_path(name)
    return [path, *(split_name(path.parent / each)[0] for each in named_files(path).values())]


def named_files(path: Path) -> dict[str, str]:
    """The keys of a scenario that name files, and those names as written."""
    table = read_toml(path, VERSION)
    named = {key: table.get(key) for key in _LOADERS}
    named["orbit"] = _orbit_table(table).get("file")
    return {key: name for key, name in named.items() if isinstance(name, str)}


def load_scenario(
    name: str | PathLike[str], seed: int | None = None, duration_s: float | None = None
) -> Scenario | FlownScenario:
    """Read a scenario. Its camera, target and program are tables, or paths from its own folder."""
    path = scenario_path(name)
    changes = {"seed": seed, "duration_s": duration_s}
    with about(path):
        table = {"name": path.stem} | read_toml(path, VERSION)
        table |= {key: value for key, value in changes.items() if value is not None}
        for key, load in _LOADERS.items():
            if isinstance(table.get(key), str):
                table[key] = load(path.parent / table[key])
        if "file" in (orbit := _orbit_table(table)):
            with about("orbit"):
                table["orbit"] = _load_orbit(build(_OrbitFile, orbit), path.parent)
        if _CARRIER_KEYS & table.keys():
            return _flown(table)
        _require_earth(table)
        return build(Scenario, table)


def _orbit_table(table: dict[str, Any]) -> dict[str, Any]:
    orbit = table.get("orbit")
    return orbit if isinstance(orbit, dict) else {"file": orbit} if isinstance(orbit, str) else {}


def _load_orbit(named: _OrbitFile, folder: Path) -> Elements | PhobosOrbit:
    path = folder / named.file
    file, _ = split_name(path)
    if is_phobos_orbit(file):
        return load_phobos_orbit(file, named.start)
    return load_orbit(path, named.start)


def _require_earth(table: dict[str, Any]) -> None:
    require(
        not isinstance(table.get("orbit"), PhobosOrbit),
        "a tracked craft needs an orbit of the Earth; at Phobos, give a program and no target",
    )


def _flown(table: dict[str, Any]) -> FlownScenario:
    require("view" not in table, "unknown key 'view'")
    if isinstance(table.get("program"), tuple):  # from a file, with the epoch that it counts from
        table["program"], epoch = table["program"]
        orbit = table.get("orbit")
        start = (orbit if isinstance(orbit, PhobosOrbit) else build(Elements, orbit)).start
        require(
            epoch in (None, start), f"its program counts from {epoch}, not from the orbit's start"
        )
    view = {key: table.pop(key) for key in _VIEW_KEYS if key in table}
    if view:  # it lasts as long as the mission does, whatever its own duration
        _require_earth(table)
        shared = {key: table[key] for key in ("seed", "orbit") if key in table}
        table["view"] = build(Simulation, {"duration_s": 1.0} | shared | view)
        require(table["view"].sensor.h264_crf is None, "h264_crf cannot be used in closed loop")
    return build(FlownScenario, table)
