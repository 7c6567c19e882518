"""`campaign`: many runs of one scenario."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from hil.campaigns.folder import FILES, write_folder
from hil.campaigns.journal import Journal
from hil.campaigns.plan import CampaignPlan
from hil.campaigns.pools import on_cluster, on_this_machine, worker_count
from hil.campaigns.software import link_of
from hil.campaigns.statistics import CampaignSummary
from hil.console import notice, progress
from hil.formats.files.guard import check_outputs
from hil.formats.files.reading import File, about
from hil.formats.files.signature import SOFTWARE
from hil.formats.results.folder import JOURNAL
from hil.loop.options import Loop
from hil.scenarios.campaign import parse_variation
from hil.scenarios.file import ScenarioFile
from onboard.interface.errors import InputError, PeewitError, require


def campaign(
    scenario: File,
    out: File,
    *,
    runs: int | None = None,
    vary: Sequence[str] = (),
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    loop: Loop | None = None,
) -> CampaignSummary:
    """Fly a scenario `runs` times for each combination of swept values, or finish doing so.

    Each of `vary` is KEY=normal(SIGMA), KEY=uniform(FROM,TO) or KEY=A,B,C, and is added to the
    scenario's own. With more than one worker, call this under `if __name__ == "__main__":`.
    `loop` may give `software`, with its `link` and `baud`.
    """
    local_workers = worker_count(workers)
    require(not (workers and scheduler), "a scheduler has its own workers; leave out --workers")
    file, folder = ScenarioFile(scenario), Path(out)
    settings = file.load({}).campaign
    variations = {each.key: each for each in (*settings.vary, *map(parse_variation, vary))}
    runs = settings.runs if runs is None else runs
    settings = replace(settings, runs=runs, vary=(*variations.values(),))
    plan = CampaignPlan(file, settings, seed, link_of(loop or Loop()))
    require(not (folder / "run.mcap").exists(), f"{folder}: it holds a run; give another --out")
    check_outputs([], [folder / name for name in FILES])
    folder.mkdir(parents=True, exist_ok=True)
    with Journal(folder / JOURNAL, plan.digest) as journal:
        with about(folder / JOURNAL):
            _check_can_finish(plan, journal)
        try:
            _run_the_rest(plan, journal, local_workers, scheduler)
        except (PeewitError, KeyboardInterrupt) as error:
            write_folder(folder, plan, journal, str(error) or "it was interrupted")
            raise
        return write_folder(folder, plan, journal, None)


def _check_can_finish(plan: CampaignPlan, journal: Journal) -> None:
    done = next((run for run in range(plan.count) if run not in journal), plan.count)
    if done < plan.count and not journal.is_extendable:
        whole = done // plan.combinations
        report = f", or --runs {whole} for the report of those that it has" if whole else ""
        raise InputError(
            f"its runs are by {journal.software:.60}, and none by {SOFTWARE} is added to them; "
            f"give another --out{report}"
        )


def _run_the_rest(
    plan: CampaignPlan, journal: Journal, workers: int, scheduler: str | None
) -> None:
    left = [run for run in range(plan.count) if run not in journal]
    if len(left) < plan.count:
        by = "" if journal.is_extendable else f", by {journal.software:.60}"
        notice(f"{plan.count - len(left)} of the {plan.count} runs are done already{by}.")
        if plan.link.software:
            notice("If a file that the command does not name has changed, give another --out.")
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
