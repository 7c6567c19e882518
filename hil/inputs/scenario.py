"""Scenario files: a simulation, and the budget that a run of it must keep."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from groundsim.simulation import Simulation
from hil.inputs.camera import load_camera
from hil.inputs.target import load_target
from hil.inputs.text import about, read_toml
from hil.report.budget import Budget
from onboard.link.errors import InputError
from onboard.link.schema import Vector, build, suggestion

VERSION = 1
BUNDLED = Path(__file__).parent.parent / "scenarios"


@dataclass(frozen=True)
class Published:
    """Somebody's result for the same motion, which the report sets beside the run's."""

    source: str
    velocity_m_s: Vector
    velocity_error_m_s: Vector
    rate_deg_s: Vector
    rate_error_deg_s: Vector


@dataclass(frozen=True, kw_only=True)
class Scenario(Simulation):
    name: str = "scenario"
    description: str = ""
    budget: Budget = field(default_factory=Budget)
    published: Published | None = None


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
    named = (read_toml(path, VERSION).get(key) for key in ("camera", "target"))
    return [path, *(path.parent / each for each in named if isinstance(each, str))]


def load_scenario(
    name: str | PathLike[str], seed: int | None = None, duration_s: float | None = None
) -> Scenario:
    """Read a scenario. Its `camera` and `target` are tables, or paths from its own folder."""
    path = scenario_path(name)
    with about(path):
        table = {"name": path.stem} | read_toml(path, VERSION)
        for key, load in (("camera", load_camera), ("target", load_target)):
            if isinstance(table.get(key), str):
                table[key] = load(path.parent / table[key])
        scenario = build(Scenario, table)
    changes: dict[str, Any] = {"seed": seed, "duration_s": duration_s}
    return replace(scenario, **{key: new for key, new in changes.items() if new is not None})
