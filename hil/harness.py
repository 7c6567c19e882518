"""One run: ticks through the link, answers recorded, and the folder written whatever happens."""

from contextlib import ExitStack, closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from hil.console import progress
from hil.loop.capacity import check_capacity
from hil.loop.connection import Connection, Route
from hil.loop.trial import Trial
from hil.options import Loop
from hil.outputs.commands import CommandsWriter
from hil.outputs.folder import run_files
from hil.outputs.overlay import Overlay
from hil.outputs.poses import PosesWriter
from hil.recording.writer import Recorder
from hil.report.frames import write_frames
from hil.report.junit import write_junit
from hil.report.trace import write_trace
from hil.sources import Source
from hil.verdict.findings import Findings
from hil.verdict.summary import Summary, summarise
from onboard.link.errors import PeewitError, require


def _prepared(source: Source, loop: Loop) -> Trial:
    """A run that is ready to start, once it is known to suit its link."""
    route = Route.of(loop)
    if loop.deadline_ms is not None:
        source = replace(source, budget=replace(source.budget, deadline_ms=loop.deadline_ms))
    kills = any(fault.kind == "kill" for fault in source.faults)
    require(route.is_own or not kills, "a kill fault needs --link zmq or serial, not a URL")
    if route.is_serial:
        source = source.read_in_windows()
    if route.baud and (route.realtime or route.stated_baud):
        check_capacity(source, route.baud)
    return Trial(source, route, loop.slowdown)


def conduct(source: Source, out: Path, loop: Loop) -> Summary:
    """If the run is cut short, its folder holds what there was before the error is raised."""
    require(source.setup or not loop.overlay, f"{source.name} has no frames for --overlay")
    trial = _prepared(source, loop)
    findings = Findings(trial)
    with Connection(trial.route) as connection:
        import_module("hil.report.page")  # matplotlib loads while the onboard process starts
        out.mkdir(parents=True, exist_ok=True)
        for path in run_files(out):  # an earlier run's must not pass for this one's
            path.unlink(missing_ok=True)
        try:
            _fly(trial, connection, findings, out, loop)
        except (PeewitError, KeyboardInterrupt) as error:
            _conclude(findings, out, str(error) or "it was interrupted")
            raise
        return _conclude(findings, out, None)


def _fly(trial: Trial, connection: Connection, findings: Findings, out: Path, loop: Loop) -> None:
    source = trial.source
    with ExitStack() as stack:
        enter, overlay = stack.enter_context, None
        if loop.overlay and source.setup:
            overlay = enter(Overlay(Path(loop.overlay), source.rate_hz, source.setup))
        poses = enter(PosesWriter(out / "poses.csv"))
        commands = enter(CommandsWriter(out / "commands.csv")) if source.equipment else None
        recorder = enter(Recorder(out / "run.mcap", source.rate_hz, loop.record_frames))
        exchanges = enter(closing(trial.exchanges(connection, recorder)))
        for exchange in enter(closing(progress(exchanges, source.name, source.count))):
            shot, pose = exchange.tick.shot, exchange.pose
            findings.add(exchange)
            if shot and pose:
                poses.write(pose)
            elif shot:
                poses.write_dropped(shot.frame, shot.t_s)
            if commands and exchange.commands:
                commands.write(exchange.commands)
            recorder.add_plots(exchange)
            if overlay and shot and pose:
                overlay.draw(shot, pose)


def _conclude(findings: Findings, out: Path, error: str | None) -> Summary:
    from hil.report.page import write_page

    summary = summarise(findings, error)
    (out / "summary.json").write_text(summary.as_json() + "\n", encoding="utf-8")
    write_junit(summary.name, summary.checks, out / "junit.xml")
    write_frames(out / "frames.csv", findings)
    write_trace(out / "trace.json", findings)
    write_page(out / "report.html", findings, summary)
    return summary
