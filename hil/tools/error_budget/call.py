"""`error_budget`: a scenario is flown with no cause of error, with each alone, and with all."""

import itertools
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundsim.numerics.arrays import Array
from groundsim.scenes.knowledge import Knowledge
from hil.campaigns.pools import processes, worker_count
from hil.console import progress
from hil.formats.files.reading import File
from hil.formats.files.signature import SOFTWARE
from hil.formats.footage.frames import CameraFrame
from hil.loop.result import StepResult
from hil.scenarios.file import ScenarioFile, all_changes
from hil.scenarios.scenario import Scenario
from hil.sources.simulation import simulate
from hil.sources.steps import TimeStep
from hil.tools.error_budget.causes import Cause, causes_of
from hil.tools.error_budget.result import ErrorBudget, Share
from hil.verdict.history import History
from onboard.interface.errors import InputError
from onboard.runtime.cycle import tracker_for
from onboard.vision.tracking.estimate import as_message

VERSION = 1
SURVEYS = 16  # draws of the landmarks' errors, of which one run would show only one


class _Filming(NamedTuple):
    """One rendering, which is tracked under each of several states of knowledge."""

    scenario: Scenario
    told: list[Knowledge]


class _Flown(NamedTuple):
    """By survey and by frame, for position and then attitude. NaN where it was not tracked."""

    errors: Array
    sigmas: Array


def error_budget(
    scenario: File,
    *,
    seed: int | None = None,
    duration_s: float | None = None,
    changes: Mapping[str, object] | None = None,
    workers: int | None = None,
) -> ErrorBudget:
    """Find how much of the pose's error each cause gives, in each range of the scenario's budget.

    With more than one worker, call this under `if __name__ == "__main__":`.
    """
    workers = worker_count(workers)
    file, stated = ScenarioFile(scenario), all_changes(seed, duration_s, changes)

    def without(causes: Iterable[Cause]) -> Scenario:
        removals = {key: value for cause in causes for key, value in cause.removal.items()}
        loaded = file.load(stated | {"fault": []} | removals)
        if not isinstance(loaded, Scenario):
            raise InputError(f"{scenario}: it is flown in closed loop; leave out its carrier")
        return loaded

    whole = without(())
    causes = list(causes_of(whole))
    filmed = [each for each in causes if not each.told]
    told = {each.name: _only(whole.knowledge, each.told) for each in causes if each.told}
    filmings = [
        _Filming(without(causes), [Knowledge(), *told.values()]),
        *(
            _Filming(without(each for each in causes if each != one), [Knowledge()])
            for one in filmed
        ),
        *([_Filming(whole, [whole.knowledge])] if causes else []),
    ]
    floor, *others = _fly_all(filmings, min(workers, len(filmings)), whole.name)
    alone = dict(zip([*told, *(each.name for each in filmed)], others, strict=False))
    added = {each.name: alone[each.name].errors - floor.errors for each in causes}
    return _summed(whole, {"Noise floor": floor.errors} | added, [floor, *others][-1])


def _only(knowledge: Knowledge, key: str) -> Knowledge:
    return replace(Knowledge(), **{key: getattr(knowledge, key)})


def _fly_all(filmings: Sequence[_Filming], workers: int, name: str) -> list[_Flown]:
    def gathered(results: Iterable[list[_Flown]]) -> list[_Flown]:
        return [each for flown in progress(results, name, len(filmings)) for each in flown]

    if workers == 1:
        return gathered(map(_fly, filmings))
    with processes(workers) as pool:
        return gathered(pool.map(_fly, filmings))


def _fly(filming: _Filming) -> list[_Flown]:
    scenario = filming.scenario
    surveys = [
        [_Flight(scenario, each, draw) for draw in range(SURVEYS if each.landmark_sigma_mm else 1)]
        for each in filming.told
    ]
    with tempfile.TemporaryDirectory(prefix="peewit-") as scratch:
        footage = simulate(scenario, Path(scratch)).footage
        for frame in footage.frames() if footage else ():
            for flight in itertools.chain(*surveys):
                flight.track(frame)
    return [_Flown(*np.stack([each.poses() for each in survey], axis=1)) for survey in surveys]


class _Flight:
    """One tracker, which is told what `knowledge` has, over a scenario's frames."""

    def __init__(self, scenario: Scenario, knowledge: Knowledge, survey: int) -> None:
        self._tracker, self._history = tracker_for(scenario.told(knowledge, survey)), History()
        # Errors of time and alignment that are not in the frames are put into their truth instead.
        self._unfilmed = Knowledge() if knowledge == scenario.knowledge else knowledge
        self._rng = np.random.default_rng(scenario.seed)

    def track(self, frame: CameraFrame) -> None:
        assert frame.truth
        truth = self._unfilmed.as_assumed(frame.truth, self._rng)
        pose = as_message(self._tracker.step(frame.pixels, truth.t_s, (), frame.sun), frame.number)
        step = TimeStep(frame.number, truth.t_s, replace(frame, truth=truth))
        self._history.add(StepResult(step, (pose,)))

    def poses(self) -> Array:
        history = self._history
        both = np.array([history.errors()[:, :6], history["sigma"][:, :6]])
        return np.where(history["tracking"][:, None], both, np.nan)


def _summed(scenario: Scenario, errors: Mapping[str, Array], together: _Flown) -> ErrorBudget:
    range_m = np.round([np.linalg.norm(each.position_m) for each in scenario.truths()], 6)
    spans = [each.range_m for each in scenario.budget.pose] or [(range_m.min(), range_m.max())]
    chosen = [(near <= range_m) & (range_m <= far) for near, far in spans]

    def mean_squares(vectors: Array) -> Array:
        """By span, for position and attitude."""
        squares = (vectors.reshape(*vectors.shape[:2], 2, 3) ** 2).sum(axis=-1)
        within = (np.ma.masked_invalid(squares[:, each].reshape(-1, 2)) for each in chosen)
        return np.array([each.mean(axis=0).filled(np.nan) for each in within])

    squares = {name: mean_squares(each) for name, each in errors.items()}
    return ErrorBudget(
        VERSION,
        SOFTWARE,
        scenario.name,
        [(float(near), float(far)) for near, far in spans],
        [_share(name, each) for name, each in squares.items()],
        _share("Root sum of squares", np.sum(list(squares.values()), axis=0)),
        _share("All causes together", mean_squares(together.errors)),
        _share("The tracker's own sigma", mean_squares(together.sigmas)),
        100 * float(np.isfinite(together.errors).mean()),
    )


def _share(name: str, mean_squares: Array) -> Share:
    columns = (np.sqrt(mean_squares) * [1e3, 180 / np.pi]).T.tolist()
    shifts, angles = (
        [None if np.isnan(x) else float(f"{x:.4g}") for x in each] for each in columns
    )
    return Share(name, shifts, angles)
