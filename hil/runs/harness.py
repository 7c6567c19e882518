"""One run with its files: time steps through the link, and the folder written whatever happens."""

from contextlib import closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from hil.console import progress
from hil.formats.results.folder import SOFTWARE_LOG, check_run_folder, run_files
from hil.loop.capacity import check_capacity
from hil.loop.connection import LinkSettings
from hil.loop.options import Loop
from hil.loop.run import Run
from hil.report.frames import write_frames
from hil.report.gallery import Gallery
from hil.report.junit import write_junit
from hil.report.trace import write_trace
from hil.runs.diagnosis import Diagnosis
from hil.runs.live_files import LiveFiles
from hil.sources.source import Source
from hil.verdict.run_log import RunLog
from hil.verdict.shutter import ShutterEvidence
from hil.verdict.summary import Summary, summarise
from onboard.interface.errors import LinkError, PeewitError, require


def run_and_report(source: Source, out: Path, loop: Loop) -> Summary:
    """If the run is cut short, its folder holds what there was before the error is raised.

    A crash or a silence of the user's `software` is no error of the bench's, but a failed check.
    """
    require(source.setup or not loop.overlay, f"{source.spec.name} has no frames for --overlay")
    if view := source.spec.view:  # whose path may be the poses.csv of a run in this very folder
        check_run_folder(out, [view.poses_file], loop.overlay)
    link, budget = LinkSettings.of(loop, can_emulate=True), source.spec.budget
    if loop.deadline_ms is not None:
        budget = replace(budget, deadline_ms=loop.deadline_ms)
    run = Run(_suited_to(link, source), link, loop.slowdown, out / SOFTWARE_LOG)
    log, gallery = RunLog(run, budget), Gallery(run.source)
    out.mkdir(parents=True, exist_ok=True)
    for path in run_files(out):  # an earlier run's must not pass for this one's
        path.unlink(missing_ok=True)
    with run:
        import_module("hil.report.page")  # it loads while the flight process starts
        try:
            _run(run, log, gallery, out, loop)
        except (PeewitError, KeyboardInterrupt) as error:
            if link.software and isinstance(error, LinkError) and run.health.software is not None:
                return _report(log, gallery, out, str(error))
            _report(log, gallery, out, str(error) or "it was interrupted")
            raise
        return _report(log, gallery, out, None)


def _suited_to(link: LinkSettings, source: Source) -> Source:
    """Raises if it cannot be run over that link."""
    kills = any(fault.kind == "kill" for fault in source.spec.faults)
    require(link.can_kill or not kills, "a kill fault needs --link zmq or serial, or --software")
    source = link.fitted(source)
    if link.baud and (link.realtime or link.stated_baud) and not link.software:
        check_capacity(source, link.baud)
    return source


def _run(run: Run, log: RunLog, gallery: Gallery, out: Path, loop: Loop) -> None:
    shutter = ShutterEvidence(run.source.setup, run.source.footage)
    # The report explains a scenario from its truth, and other software has its own reasons.
    diagnosis = Diagnosis(None if log.spec.rendered or not run.link.is_own else run.source.setup)
    with LiveFiles(out, run.source, loop) as files:
        results = progress(run.results(files.recorder), log.spec.name, run.source.count)
        with closing(results):
            for result in results:
                log.add(result)
                files.add(result)
                gallery.add(result)
                shutter.add(result.pose)
                diagnosis.add(result.step.frame, result.pose)
    shutter.advise()
    diagnosis.advise()


def _report(log: RunLog, gallery: Gallery, out: Path, error: str | None) -> Summary:
    from hil.report.page import write_page

    summary = summarise(log, error)
    (out / "summary.json").write_text(summary.as_json() + "\n", encoding="utf-8")
    write_junit(summary.name, summary.checks, out / "junit.xml")
    write_frames(out / "frames.csv", log)
    write_trace(out / "trace.json", log)
    write_page(out / "report.html", log, summary, gallery)
    return summary
