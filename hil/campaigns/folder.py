"""A campaign's folder, written from its journal."""

from collections.abc import Iterable
from pathlib import Path

from hil.campaigns.journal import Journal
from hil.campaigns.plan import CampaignPlan, as_text
from hil.campaigns.plots import SWEPT_LABELS, envelope_plot, sweep_plot
from hil.campaigns.statistics import CampaignSummary, Statistics
from hil.campaigns.worker import Outcome
from hil.formats.files.signature import COMMENT
from hil.formats.results.folder import JOURNAL, RESOLVED_SCENARIO, SOFTWARE_LOG
from hil.formats.results.rows import RowWriter
from hil.report.html import write_html
from hil.report.junit import write_junit
from hil.scenarios.resolved import as_toml
from hil.scenarios.scenario import ClosedLoopScenario
from hil.verdict.checks import at_least, at_most

_VERDICTS = "summary.json", "runs.csv", "junit.xml", "report.html"
FILES = (JOURNAL, *_VERDICTS, RESOLVED_SCENARIO, SOFTWARE_LOG)
SWEEP_ROWS_SHOWN = 200


def write_folder(
    out: Path, plan: CampaignPlan, journal: Journal, error: str | None
) -> CampaignSummary:
    statistics = Statistics(plan)
    for outcome in journal.outcomes(plan.count):
        statistics.add(outcome)
    summary, nominal = statistics.summary(journal.software, error), plan.nominal
    (out / "summary.json").write_text(summary.as_json() + "\n", encoding="utf-8")
    _write_runs(out / "runs.csv", plan, journal, list(summary.figures))
    if plan.link.software:
        _write_printed(out / SOFTWARE_LOG, journal.outcomes(plan.count))
    share = float("nan") if summary.pass_percent is None else summary.pass_percent
    checks = [
        at_least("pass_percent", share, plan.settings.pass_percent, f"of {summary.runs} runs"),
        at_most("unfinished_runs", plan.count - summary.runs, 0, error or f"of {plan.count}"),
    ]
    write_junit(summary.name, checks, out / "junit.xml")
    resolved = as_toml(nominal, seed=plan.seed, campaign=plan.settings)
    (out / RESOLVED_SCENARIO).write_text(resolved, encoding="utf-8")
    write_html(
        out / "report.html",
        "campaign.html",
        name=summary.name,
        passed=summary.passed,
        software=summary.software,
        summary=summary,
        description=nominal.description,
        rendered=not isinstance(nominal, ClosedLoopScenario) or bool(nominal.view),
        resolved=resolved,
        variations=plan.settings.vary,
        as_text=as_text,
        envelopes=envelope_plot(statistics),
        sweep_plot=sweep_plot(summary, plan.sweeps),
        sweep=summary.sweep[:SWEEP_ROWS_SHOWN],
        swept_figures={k: label for k, label in SWEPT_LABELS.items() if k in summary.figures},
    )
    return summary


def _write_printed(path: Path, outcomes: Iterable[Outcome]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(COMMENT)
        file.writelines(f"\n# Run {each.run}\n{each.printed}" for each in outcomes)


def _write_runs(path: Path, plan: CampaignPlan, journal: Journal, figures: list[str]) -> None:
    keys = [each.key for each in plan.settings.vary]
    columns = ["run", "seed", "passed", "failed_checks", "error", *keys, *figures, "output_sha256"]
    with RowWriter(path, columns) as table:
        for outcome in journal.outcomes(plan.count):
            case = plan.case(outcome.run)
            values = {
                k: as_text(v) if isinstance(v, list | dict) else v for k, v in case.values.items()
            }
            row: dict[str, object] = {"run": case.run, "seed": case.seed, "passed": outcome.passed}
            row |= {"failed_checks": " ".join(outcome.failed), "error": outcome.error}
            table.write_row(
                row | values | outcome.figures | {"output_sha256": outcome.output_sha256}
            )
