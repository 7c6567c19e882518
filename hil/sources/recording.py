"""A recording as a source: its messages byte for byte, with the answers to expect."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from hil.formats.recording.reader import Recording
from hil.sources.source import OpenLoop, RunSpec, Source
from hil.sources.steps import TimeStep, Transaction
from onboard.interface.control import Readings
from onboard.interface.telemetry import Timing


class RecordingSource(OpenLoop):
    count = None

    def __init__(self, path: Path) -> None:
        self._recording = recording = Recording(path)
        self.spec = RunSpec(path.stem, recorded_by=recording.software)
        self.setup, self.equipment = recording.setup, recording.equipment
        self.rate_hz = recording.rate_hz
        self.footage = None if recording.equipment else recording.footage

    def steps(self) -> Iterator[TimeStep]:
        """A frame that was dropped for a newer one is left out, since it changed nothing."""
        taken, number = (sent for sent in self._recording.messages() if not sent.was_superseded), -1
        for index, (t_s, same_time) in enumerate(itertools.groupby(taken, lambda sent: sent.t_s)):
            group = list(same_time)
            frame = next((sent.frame for sent in group if sent.frame), None)
            cycles = [sent.message.cycle for sent in group if isinstance(sent.message, Readings)]
            number = frame.number if frame else cycles[0] if cycles else number + 1
            answers = [answer for sent in group for answer in sent.answers]
            restarted = any(sent.after_restart for sent in group)
            yield TimeStep(
                number,
                t_s,
                frame,
                expected=tuple(each for each in answers if not isinstance(each, Timing)),
                transactions=[
                    Transaction(index, t_s, s.message, s.data, s.pixels, may_be_refused=True)
                    for s in group
                ],
                faulted=any(sent.refusal for sent in group),
                kill=restarted,
                reconnect=restarted,
            )

    def in_windows(self) -> Source:
        """Its frames are sent as they were."""
        return self

    def without_faults(self) -> Source:
        """Those that it met are part of its messages."""
        return self
