"""One run: ticks through the link, answers recorded, and the folder written whatever happens."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Literal

from groundsim.world import World
from hil.console import progress
from hil.loop.clocks import CLOCKS
from hil.loop.session import open_session
from hil.loop.ticks import Exchange, closed_loop, open_loop
from hil.outputs.commands import CommandsWriter
from hil.outputs.overlay import Overlay
from hil.outputs.poses import PosesWriter
from hil.recording import Recorder
from hil.report.findings import Findings
from hil.report.page import write_page
from hil.report.summary import Summary, summarise, write_junit
from hil.sources import Source
from onboard.link.errors import PeewitError, require


@dataclass(frozen=True)
class Loop:
    """How to join the frames to an onboard module. The fields are the command line's options."""

    link: str = "zmq"  # or the URL of a module that is already running
    clock: Literal["lockstep", "realtime"] = "lockstep"
    deadline_ms: float | None = None
    record_frames: bool = False
    overlay: str | PathLike[str] | None = None


def conduct(source: Source, out: Path, loop: Loop) -> Summary:
    """If the run is cut short, its folder holds what there was before the error is raised."""
    require(loop.clock in CLOCKS, "the clock is 'lockstep' or 'realtime'")
    require(source.setup or not loop.overlay, f"{source.name} has no frames for --overlay")
    if loop.deadline_ms is not None:
        source = replace(source, budget=replace(source.budget, deadline_ms=loop.deadline_ms))
    out.mkdir(parents=True, exist_ok=True)
    if (out / "run.mcap").exists():  # an earlier run's files must not pass for this one's
        for name in ("summary.json", "junit.xml", "report.html", "commands.csv"):
            (out / name).unlink(missing_ok=True)
    world = World(source.mission) if source.mission else None
    findings = Findings(source, world)

    def conclude(error: str | None) -> Summary:
        summary = summarise(findings, loop.clock, error)
        (out / "summary.json").write_text(summary.as_json() + "\n", encoding="utf-8")
        write_junit(summary, out / "junit.xml")
        write_page(out / "report.html", findings, summary)
        return summary

    try:
        with closing(_recorded(source, world, out, loop)) as exchanges:
            for exchange in exchanges:
                findings.add(exchange)
                if world and exchange.commands:
                    world.obey(exchange.commands)
    except (PeewitError, KeyboardInterrupt) as error:
        conclude(str(error) or "it was interrupted")
        raise
    return conclude(None)


def _recorded(
    source: Source, world: World | None, out: Path, loop: Loop
) -> Generator[Exchange, None, None]:
    """Each exchange with an onboard module, once it is in the run's files."""
    with ExitStack() as stack:
        enter, overlay = stack.enter_context, None
        if loop.overlay and source.setup:
            overlay = enter(Overlay(Path(loop.overlay), source.rate_hz, source.setup))
        poses = enter(PosesWriter(out / "poses.csv"))
        commands = enter(CommandsWriter(out / "commands.csv")) if world else None
        recorder = enter(Recorder(out / "run.mcap", source.rate_hz, loop.record_frames))
        session = enter(open_session(loop.link))
        for setup in source.setups:
            session.configure(setup)
            recorder.add_setup(setup)
        ticks = closed_loop(world) if world else open_loop(source.frames)
        exchanges = progress(CLOCKS[loop.clock](session, ticks), source.name, source.count)
        for exchange in enter(closing(exchanges)):
            recorder.add(exchange)
            shot, pose = exchange.tick.shot, exchange.pose
            if commands and exchange.commands:
                commands.write(exchange.commands)
            if shot and not pose:
                poses.write_dropped(shot.frame, shot.t_s)
            if shot and pose:
                poses.write(pose)
                if overlay:
                    overlay.draw(shot, pose)
            yield exchange
