"""Which runs a campaign has. Each follows from its number alone, so any may be made anywhere."""

import itertools
import math
import shlex
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import tomli_w

from hil.campaigns.digest import UNSCALED_RELEASES, digest_of
from hil.campaigns.nominal import held_defaults
from hil.campaigns.software import fingerprint
from hil.formats.files.reading import about
from hil.formats.files.signature import SOFTWARE
from hil.loop.connection import LinkSettings
from hil.loop.run import INLINE
from hil.report.repeat import method_options
from hil.scenarios.campaign import MAX_RUNS, METHOD, CampaignSettings, Variation
from hil.scenarios.changes import value_at
from hil.scenarios.file import ScenarioFile
from hil.scenarios.scenario import ClosedLoopScenario, Scenario
from hil.sources.options import Tracking
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Method
from onboard.interface.schema import build

TIME_BINS = 40
DIGITS = 6  # of a dispersed value, so that the command which repeats a run is short and exact


@dataclass(frozen=True)
class Case:
    """One run, with all that a worker needs."""

    run: int
    seed: int
    values: dict[str, Any]
    file: ScenarioFile
    bin_s: float | None  # the width of its errors' bins in time, or None to bin them by range
    software: str = SOFTWARE
    dispersed: tuple[str, ...] = ()  # the keys of those values that were drawn, and not swept
    link: LinkSettings = INLINE

    def changes(self) -> dict[str, Any]:
        changes = {key: value for key, value in self.values.items() if key != METHOD}
        return changes | held_defaults(self.file, changes, self.dispersed)

    def scenario(self) -> Scenario | ClosedLoopScenario:
        return self.file.load({"seed": self.seed} | self.changes())

    def tracking(self) -> Tracking:
        method = self.method()
        return Tracking(method.name, method.threshold, method.epsilon_px)

    def method(self) -> Method:
        """It is given by its name, or as a table with its settings."""
        given = self.values.get(METHOD, "default")
        return build(Method, given if isinstance(given, dict) else {"name": given})


class CampaignPlan:
    def __init__(
        self,
        file: ScenarioFile,
        settings: CampaignSettings,
        seed: int | None,
        link: LinkSettings = INLINE,
    ) -> None:
        self.file, self.settings, self.link, self.nominal = file, settings, link, file.load({})
        self.seed = self.nominal.seed if seed is None else seed
        require(self.seed >= 0, "--seed must not be negative")
        self.sweeps = {each.key: each.values for each in settings.vary if each.values}
        self.combinations = math.prod(map(len, self.sweeps.values()))
        self.count = settings.runs * self.combinations
        require(self.count <= MAX_RUNS, f"that is {self.count:,} runs; the most is {MAX_RUNS:,}")
        self._swept = list(itertools.product(*self.sweeps.values()))
        self._centres = {each.key: self._checked_centre(each) for each in settings.vary}
        if isinstance(self.nominal, ClosedLoopScenario):
            duration_s = self.nominal.cycles * self.nominal.carrier.cycle_s
        else:
            duration_s = self.nominal.duration_s
        self.bin_s = None if settings.against == "range" else duration_s / TIME_BINS

    def digest(self, software: str) -> str:
        """The same for two campaigns of that software whose runs of one number are the same."""
        version, settings = software.removeprefix("peewit "), self.settings
        nominal = self.file.load({}, scaled=version not in UNSCALED_RELEASES)
        scenario = replace(nominal, campaign=CampaignSettings())  # its runs may grow in number
        recipe = version, scenario, settings.vary, settings.against, self.seed
        return digest_of(*recipe, *fingerprint(self.link))

    def swept(self, combination: int) -> dict[str, Any]:
        return dict(zip(self.sweeps, self._swept[combination], strict=True))

    def case(self, run: int) -> Case:
        """Every combination of swept values meets the same seeds and dispersions, to compare."""
        repeat, combination = divmod(run, self.combinations)
        rng = np.random.default_rng([self.seed, repeat])
        seed, values = int(rng.integers(2**31)), self.swept(combination)
        for each in self.settings.vary:
            if not each.values:
                values[each.key] = _drawn(each, self._centres[each.key], rng)
        dispersed = tuple(key for key in values if key not in self.sweeps)
        return Case(run, seed, values, self.file, self.bin_s, dispersed=dispersed, link=self.link)

    def command(self, run: int) -> str:
        """Repeats one run by itself, with its whole report."""
        case, words = self.case(run), ["peewit", "run", self.file.name]
        words += [f"--seed={case.seed}"]
        for key, value in (case.values | case.changes()).items():
            words += (
                _method_options(case) if key == METHOD else ["--set", f"{key}={as_text(value)}"]
            )
        link = self.link.options() if self.link.software else []
        return shlex.join([*words, *link, f"--out=run-{run}"])

    def _checked_centre(self, variation: Variation) -> Any:
        """Refuse now a key or a value that would fail every run that had it."""
        with about(f"varying {variation.key}"):
            centre, trials = None, variation.values
            if variation.normal is not None:
                centre = value_at(self.nominal, variation.key.split("."))
            elif variation.uniform:
                with suppress(InputError):  # it may have no value yet, or stand for several
                    centre = value_at(self.nominal, variation.key.split("."))
            if not trials:
                still = variation if variation.uniform else replace(variation, normal=0.0)
                drawn = _drawn(variation, centre, np.random.default_rng(0))
                require(
                    variation.uniform or isinstance(drawn, list) == isinstance(centre, tuple),
                    f"normal takes only a standard deviation; the mean is its own value, {centre}",
                )
                trials = (_drawn(still, centre, np.random.default_rng(0)),)
            for value in trials:
                case = Case(0, 0, {variation.key: value}, self.file, None)
                case.scenario()
                require(
                    case.tracking() == Tracking() or isinstance(self.nominal, Scenario),
                    "a scenario in closed loop has only the default method",
                )
            return centre


def _method_options(case: Case) -> list[str]:
    return [word for option in method_options(case.method()) for word in option.split("=")]


def as_text(value: Any) -> str:
    """As TOML writes it, on one line."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(as_text, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={as_text(each)}" for key, each in value.items()) + "}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _drawn(variation: Variation, centre: Any, rng: np.random.Generator) -> Any:
    try:
        if variation.uniform:
            low, high = variation.uniform
            drawn = rng.uniform(low, high, np.shape(centre) or None)
        else:
            drawn = rng.normal(np.array(centre, float), np.array(variation.normal))
    except (ValueError, TypeError):
        reason = f"its value is {centre!r:.60}, which that spread does not suit"
        raise InputError(
            reason + ", or its bounds are reversed" * bool(variation.uniform)
        ) from None
    if type(centre) is int:
        return int(np.rint(drawn))
    return np.vectorize(lambda each: float(f"{each:.{DIGITS}g}"))(drawn).tolist()
