"""Reading a scenario file and the files that it names."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from groundsim.bodies.phobos.orbit import PhobosOrbit
from groundsim.orbits.elements import Elements
from groundsim.scenes.paths import RelativePath
from groundsim.scenes.simulation import Simulation
from hil.formats.attitude.program import load_program
from hil.formats.camera.load import camera_from_table, load_simulated_camera
from hil.formats.files.reading import about
from hil.formats.orbit.load import load_orbit, split_name
from hil.formats.orbit.phobos import is_phobos_orbit, load_phobos_orbit
from hil.formats.target.file import build_target, open_mesh, read_target
from hil.formats.target.trajectory import load_poses
from hil.formats.text.reading import read_toml
from hil.formats.text.times import parse_time
from hil.scenarios.carrier import with_scaled_defaults
from hil.scenarios.changes import changed
from hil.scenarios.scenario import ClosedLoopScenario, Scenario
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build, suggestion

VERSION = 1
BUNDLED = Path(__file__).parent / "bundled"

_FILE_KEYS = ("camera", "target", "program")
_CARRIER_KEYS = {"carrier", "imager", "program", "strips"}
_ORBIT_SOURCE_KEYS = ("orbit.file", "orbit.start")
_VIEW_KEYS = ("camera", "mounting", "release", "scene", "sensor", "target", "trajectory")


@dataclass(frozen=True)
class _OrbitFile:
    file: str
    start: datetime | None = None  # the file's own epoch, if not given

    def __post_init__(self) -> None:
        zoned = self.start is None or self.start.tzinfo
        require(zoned, "start needs its time zone, as in 2012-01-25T02:30:00Z")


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
    with about(path):
        table = read_toml(path, VERSION)
    named = {key: table.get(key) for key in _FILE_KEYS}
    named["orbit"] = _orbit_table(table).get("file")
    return {key: name for key, name in named.items() if isinstance(name, str)}


def load_scenario(
    name: str | PathLike[str],
    seed: int | None = None,
    duration_s: float | None = None,
    changes: Mapping[str, object] | None = None,
) -> Scenario | ClosedLoopScenario:
    return ScenarioFile(name).load(all_changes(seed, duration_s, changes))


def all_changes(
    seed: int | None, duration_s: float | None, changes: Mapping[str, object] | None
) -> dict[str, object]:
    """Those of `--set`, with `--seed` and `--duration-s` prevailing."""
    given = {"seed": seed, "duration_s": duration_s}
    return {**(changes or {}), **{key: value for key, value in given.items() if value is not None}}


class ScenarioFile:
    """It remembers every file that it has read, so a copy of it works on another machine."""

    def __init__(self, name: str | PathLike[str]) -> None:
        self.name, self._path = str(name), scenario_path(name)
        self._here = Path.cwd()  # so that its files have the same whole paths on another machine
        with about(self.name):
            self._table = {"name": self._path.stem} | read_toml(self._path, VERSION)
        self._loaded: dict[object, Any] = {}

    def load(
        self, changes: Mapping[str, object], *, scaled: bool = True
    ) -> Scenario | ClosedLoopScenario:
        """With some values replaced, be they the scenario's own or in the files that it names.

        Unless `scaled`, a carrier of any size has the defaults of the default craft.
        """
        own = {key: each for key, each in changes.items() if "." not in key}
        with about(self.name):
            table = {key: each for key, each in (self._table | own).items() if each is not None}
            start = {key: each for key, each in changes.items() if key in _ORBIT_SOURCE_KEYS}
            table |= {"orbit": {}} if "orbit.file" in start else {}
            given = [each for each in changes.values() if isinstance(each, str)]
            placed = partial(self._placed, given)
            table = self._with_files(_changed(table | _orbit_of(table), start), placed)
            table = _changed(table, {k: v for k, v in changes.items() if k not in own | start})
            if isinstance(camera := table.get("camera"), dict):
                table["camera"] = camera_from_table(camera)
                _check_one_pitch(camera, table.get("sensor"))
            table |= self._with_inner_files(table, placed)
            if _CARRIER_KEYS & table.keys():
                return _flown(table, scaled)
            _require_earth(table)
            return build(Scenario, table)

    def _placed(self, given: list[str], name: str) -> Path:
        """From the scenario's folder; or, if it was `given` as a change, from the current one."""
        here = name in given and split_name(Path(name))[0].exists()
        return Path(name) if here else self._path.parent / name

    def _with_files(self, table: dict[str, Any], placed: Callable[[str], Path]) -> dict[str, Any]:
        """Its camera, target, program and orbit are tables, or the names of files."""
        orbit = _orbit_table(table)
        with about("orbit"):
            if isinstance(orbit.get("start"), str):
                table["orbit"] = orbit = orbit | {"start": parse_time(orbit["start"])}
            if "file" in orbit:
                named = build(_OrbitFile, orbit)
                table["orbit"] = self._once(named, _load_orbit, placed(named.file), named.start)
        loaders = load_simulated_camera, self._read_target, load_program
        for key, load in zip(_FILE_KEYS, loaders, strict=True):
            if isinstance(table.get(key), str):
                table[key] = self._once((key, table[key]), load, placed(table[key]))
        if isinstance(
            table.get("program"), tuple
        ):  # from a file, with the epoch that it counts from
            table["program"], epoch = table["program"]
            flown = table.get("orbit")
            start = (flown if isinstance(flown, PhobosOrbit) else build(Elements, flown)).start
            require(
                epoch in (None, start), f"its program counts from {epoch}, not the orbit's start"
            )
        return table

    def _with_inner_files(
        self, table: dict[str, Any], placed: Callable[[str], Path]
    ) -> dict[str, Any]:
        """The tables that name a file within them, which is read once every change is made."""
        built: dict[str, Any] = {}

        def whole(name: str) -> Path:
            return self._here / placed(name)

        if isinstance(target := table.get("target"), dict) and "mesh" in target:
            with about("target"):
                built["target"] = build_target(target, whole, self._open_mesh)
        if "trajectory" in table:
            with about("trajectory"):
                path = built["trajectory"] = build(RelativePath, table["trajectory"])
                if path.file:
                    file = whole(path.file)
                    poses = self._once(file, load_poses, file)
                    built["trajectory"] = replace(path, file=str(file), poses=poses)
        return built

    def _read_target(self, path: Path) -> Any:
        return read_target(path, self._open_mesh)

    def _open_mesh(self, path: Path) -> Any:
        return self._once(("mesh", path), open_mesh, path)

    def _once(self, key: object, load: Callable[..., Any], *arguments: object) -> Any:
        if key not in self._loaded:
            self._loaded[key] = load(*arguments)
        return self._loaded[key]


def _changed(table: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    for key, value in changes.items():
        with about(key):
            table = changed(table, key.split("."), value)
    return table


def _orbit_of(table: dict[str, Any]) -> dict[str, Any]:
    """`orbit = "FILE"` in its longer form."""
    return {"orbit": _orbit_table(table)} if isinstance(table.get("orbit"), str) else {}


def _orbit_table(table: dict[str, Any]) -> dict[str, Any]:
    orbit = table.get("orbit")
    return orbit if isinstance(orbit, dict) else {"file": orbit} if isinstance(orbit, str) else {}


def _load_orbit(path: Path, start: datetime | None) -> Elements | PhobosOrbit:
    file, _ = split_name(path)
    if is_phobos_orbit(file):
        return load_phobos_orbit(file, start)
    return load_orbit(path, start)


def _check_one_pitch(*tables: Any) -> None:
    pitches = [each["pixel_um"] for each in tables if isinstance(each, dict) and "pixel_um" in each]
    require(pitches[:1] == pitches[-1:], "camera.pixel_um and sensor.pixel_um must be the same")


def _require_earth(table: dict[str, Any]) -> None:
    require(
        not isinstance(table.get("orbit"), PhobosOrbit),
        "a tracked craft needs an orbit of the Earth; at Phobos, give a program and no target",
    )


def _flown(table: dict[str, Any], scaled: bool) -> ClosedLoopScenario:
    require("view" not in table, "unknown key 'view'")
    view = {key: table.pop(key) for key in _VIEW_KEYS if key in table}
    if view:  # it lasts as long as the mission does, whatever its own duration
        _require_earth(table)
        shared = {key: table[key] for key in ("seed", "orbit", "knowledge") if key in table}
        table["view"] = build(Simulation, {"duration_s": 1.0} | shared | view)
        require(table["view"].sensor.h264_crf is None, "h264_crf cannot be used in closed loop")
    if scaled and "carrier" in table:
        table["carrier"] = with_scaled_defaults(table["carrier"])
    return build(ClosedLoopScenario, table)
