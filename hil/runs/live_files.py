"""The files that grow as a run goes on, so that a run which is killed keeps them."""

from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

from hil.formats.recording.writer import Recorder
from hil.formats.results.commands import CommandsWriter
from hil.formats.results.poses import PosesWriter, columns_for, true_pose
from hil.loop.options import Loop
from hil.loop.result import StepResult
from hil.report.overlay import Overlay
from hil.sources.source import Source


class LiveFiles(AbstractContextManager["LiveFiles"]):
    def __init__(self, out: Path, source: Source, loop: Loop) -> None:
        self._overlay, self._commands = None, None
        with ExitStack() as stack:
            enter = stack.enter_context
            if loop.overlay and source.setup:
                self._overlay = enter(Overlay(Path(loop.overlay), source.rate_hz, source.setup))
            self._poses = enter(PosesWriter(out / "poses.csv", columns_for(source.setup)))
            if source.equipment:
                self._commands = enter(CommandsWriter(out / "commands.csv"))
            self.recorder = enter(Recorder(out / "run.mcap", source.rate_hz, loop.record_frames))
            self._files = stack.pop_all()

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def add(self, result: StepResult) -> None:
        frame, pose = result.step.frame, result.pose
        if frame and pose:
            self._poses.write(pose)
        elif frame:
            self._poses.write_dropped(frame.number, frame.t_s)
        if self._commands and result.commands:
            self._commands.write(result.commands)
        self._record_figures(result)
        if self._overlay and frame and pose:
            self._overlay.draw(frame, pose)

    def _record_figures(self, result: StepResult) -> None:
        t_s, frame = result.step.t_s, result.step.frame
        if result.pose:
            self.recorder.add_pose(t_s, result.pose)
        if frame and frame.truth:
            self.recorder.add_truth(t_s, true_pose(frame.number, frame.truth))
        if result.commands:
            self.recorder.add_commands(t_s, result.commands)
        if result.is_answered:
            waits_s, stages_s = (result.link_s, result.queue_s), result.stages_s
            latency_s = result.processing_s + sum(waits_s)
            self.recorder.add_timing(t_s, [latency_s, *waits_s, *stages_s * any(stages_s)])
