"""`campaign`: many runs of one scenario."""

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from hil.campaigns.folder import FILES, write_folder
from hil.campaigns.journal import Journal
from hil.campaigns.plan import Plan
from hil.campaigns.pools import on_cluster, on_this_machine
from hil.campaigns.study import parse_variation
from hil.campaigns.tally import CampaignSummary
from hil.console import notice, progress
from hil.inputs.scenario import ScenarioFile
from hil.options import File
from hil.outputs.folder import JOURNAL
from hil.outputs.guard import keep_apart
from onboard.link.errors import PeewitError, require


def campaign(
    scenario: File,
    out: File,
    *,
    runs: int | None = None,
    vary: Sequence[str] = (),
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> CampaignSummary:
    """Fly a scenario `runs` times for each combination of swept values, or finish doing so.

    Each of `vary` is KEY=normal(SIGMA), KEY=uniform(FROM,TO) or KEY=A,B,C, and is added to the
    scenario's own. With more than one worker, call this under `if __name__ == "__main__":`.
    """
    require(workers is None or 1 <= workers <= 1024, "--workers must be from 1 to 1,024")
    require(not (workers and scheduler), "a scheduler has its own workers; leave out --workers")
    file, folder = ScenarioFile(scenario), Path(out)
    study = file.load({}).campaign
    variations = {each.key: each for each in (*study.vary, *map(parse_variation, vary))}
    study = replace(study, runs=study.runs if runs is None else runs, vary=(*variations.values(),))
    plan = Plan(file, study, seed)
    require(not (folder / "run.mcap").exists(), f"{folder}: it holds a run; give another --out")
    keep_apart([], [folder / name for name in FILES])
    folder.mkdir(parents=True, exist_ok=True)
    with Journal(folder / JOURNAL, plan.digest) as journal:
        try:
            _fly_the_rest(plan, journal, workers or _cores(), scheduler)
        except (PeewitError, KeyboardInterrupt) as error:
            write_folder(folder, plan, journal, str(error) or "it was interrupted")
            raise
        return write_folder(folder, plan, journal, None)


def _fly_the_rest(plan: Plan, journal: Journal, workers: int, scheduler: str | None) -> None:
    left = [run for run in range(plan.count) if run not in journal]
    if len(left) < plan.count:
        notice(f"{plan.count - len(left)} of the {plan.count} runs are done already.")
    if not left:
        return
    cases = map(plan.case, left)
    if scheduler:
        outcomes = on_cluster(cases, scheduler)
    else:
        outcomes = on_this_machine(cases, min(workers, len(left)))
    with closing(outcomes), closing(progress(outcomes, plan.nominal.name, len(left))) as finished:
        for outcome in finished:
            journal.add(outcome)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
