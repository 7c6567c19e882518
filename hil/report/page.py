"""A run's `report.html`, and the resolved scenario beside it."""

from pathlib import Path

from hil.formats.results.folder import RESOLVED_SCENARIO
from hil.report.chart import TimeAxis
from hil.report.consistency import EXPECTED_SHARE, consistency
from hil.report.fault_chart import fault_chart
from hil.report.flight_charts import exposures_of_ground, pointing_charts, smear_chart
from hil.report.gallery import Gallery
from hil.report.html import write_html
from hil.report.latency_chart import instruction_chart, latency_chart
from hil.report.motion import motion_rows
from hil.report.player import player_of
from hil.report.pose_charts import error_charts, estimate_charts
from hil.report.repeat import repeat_command
from hil.scenarios.resolved import as_toml
from hil.verdict.run_log import RunLog
from hil.verdict.summary import Summary


def write_page(path: Path, log: RunLog, summary: Summary, gallery: Gallery) -> None:
    spec, history = log.spec, log.history
    time, resolved = TimeAxis.over(history["t_s"]), None
    if spec.scenario:
        resolved = as_toml(spec.scenario, budget=log.budget)
        path.with_name(RESOLVED_SCENARIO).write_text(resolved, encoding="utf-8")
    counters = vars(summary.counters) if summary.counters else {}
    judged = consistency(history)
    write_html(
        path,
        "run.html",
        name=summary.name,
        passed=summary.passed,
        software=summary.software,
        summary=summary,
        description=spec.description,
        baud=log.run.link.baud,
        counters={name: count for name, count in counters.items() if count},
        resolved=resolved,
        command=repeat_command(log, gallery.marks, finished=not summary.error),
        losses=gallery.untracked.losses(),
        motion=motion_rows(spec, history),
        consistency=judged,
        overconfident=[name for name, found in judged.items() if found and found.excessive],
        expected_share=EXPECTED_SHARE,
        player=player_of(log, gallery),
        target=log.source.setup and log.source.setup.target,
        time=time,
        timeline=fault_chart(time, history, spec.faults),
        errors=error_charts(time, history),
        estimates=estimate_charts(time, history) if log.source.setup else {},
        latency=None if log.run.link.cpu else latency_chart(time, history, log.deadline_s),
        instructions=instruction_chart(time, history),
        **_of_flight(time, log),
    )


def _of_flight(time: TimeAxis, log: RunLog) -> dict[str, object]:
    values: dict[str, object] = dict.fromkeys(("pointing", "smear", "imaging"))
    if flight := log.flight:
        values["pointing"] = pointing_charts(time, flight, log.history, log.budget)
        if exposures := exposures_of_ground(flight):
            from hil.report.imaging_plot import imaging_plot  # matplotlib is slow to load

            values["smear"] = smear_chart(time, exposures)
            values["imaging"] = imaging_plot(flight, exposures)
    return values
