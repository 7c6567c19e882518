"""One run: frames through the link, answers recorded, and the folder written whatever happens."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Literal

from hil.console import progress
from hil.loop.clocks import CLOCKS
from hil.loop.session import header_of, open_session
from hil.outputs.overlay import Overlay
from hil.outputs.poses import PosesWriter
from hil.recording import Recorder
from hil.report.gallery import Gallery
from hil.report.history import History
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
    budget = source.budget
    if loop.deadline_ms is not None:
        budget = replace(budget, deadline_ms=loop.deadline_ms)
    deadline_s = budget.deadline_ms / 1e3 if budget.deadline_ms else 1 / source.footage.rate_hz
    out.mkdir(parents=True, exist_ok=True)
    for verdict in ("summary.json", "junit.xml", "report.html"):  # none may outlive its own run
        (out / verdict).unlink(missing_ok=True)
    history, gallery = History(), Gallery()

    def conclude(error: str | None) -> Summary:
        about = {
            "clock": loop.clock,
            "method": source.setup.method.name,
            "rendered": source.rendered,
        }
        summary = summarise(history, budget, deadline_s, error, name=source.name, **about)
        (out / "summary.json").write_text(summary.as_json() + "\n", encoding="utf-8")
        write_junit(summary, out / "junit.xml")
        write_page(out / "report.html", source, summary, history, gallery)
        return summary

    try:
        _exchange_frames(source, out, loop, history, gallery)
    except (PeewitError, KeyboardInterrupt) as error:
        conclude(str(error) or "it was interrupted")
        raise
    return conclude(None)


def _exchange_frames(
    source: Source, out: Path, loop: Loop, history: History, gallery: Gallery
) -> None:
    footage, setup = source.footage, source.setup
    with ExitStack() as stack:
        overlay = None
        if loop.overlay:
            overlay = Overlay(Path(loop.overlay), footage.rate_hz, setup)
            stack.push(overlay)
        poses = stack.enter_context(PosesWriter(out / "poses.csv"))
        recorder = stack.enter_context(
            Recorder(out / "run.mcap", footage.rate_hz, loop.record_frames)
        )
        session = stack.enter_context(open_session(loop.link))
        session.configure(setup)
        recorder.sent(setup, 0.0)
        exchanges = progress(
            CLOCKS[loop.clock](session, footage.shots()), source.name, footage.count
        )
        for exchange in stack.enter_context(closing(exchanges)):
            shot, pose, timing = exchange.shot, exchange.pose, exchange.timing
            history.add(exchange)
            recorder.sent(header_of(shot), shot.t_s, shot.pixels)
            if pose is None or timing is None:
                poses.write_dropped(shot.frame, shot.t_s)
                continue
            poses.write(pose)
            recorder.received(pose, shot.t_s)
            recorder.received(timing, shot.t_s)
            gallery.offer(exchange)
            if overlay:
                overlay.draw(shot, pose)
