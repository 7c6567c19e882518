"""Where a job's frames come from: a simulation, the user's own files, or a recording."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import groundsim
from groundsim.mission import Mission
from groundsim.simulation import Simulation
from hil.console import progress
from hil.faults.entry import Fault
from hil.inputs.footage.shots import Footage, Shot
from hil.inputs.footage.video import open_video
from hil.inputs.marks import parse_hints, parse_masks
from hil.inputs.scenario import FlownScenario, Published, Scenario
from hil.inputs.text.reading import about
from hil.options import Tracking
from hil.outputs.video import VideoWriter
from hil.recording.reader import Recording
from hil.verdict.budget import Budget
from onboard.link.cache import cache_folder, sources_digest
from onboard.link.errors import InputError, require
from onboard.link.flight import Equip
from onboard.link.messages import Configure, Method, check_hints


@dataclass(frozen=True)
class Source:
    """Footage, a mission in closed loop, or a recording to be sent again byte for byte.

    One that has no camera to track with has no `setup`.
    """

    name: str
    footage: Footage | None
    setup: Configure | None
    description: str = ""
    rendered: bool = False
    budget: Budget = field(default_factory=Budget)
    published: Published | None = None
    mission: Mission | None = None
    recording: Recording | None = None
    seed: int | None = None
    faults: tuple[Fault, ...] = ()

    @property
    def frames(self) -> Footage:
        assert self.footage is not None
        return self.footage

    @property
    def equipment(self) -> Equip | None:
        flown = self.mission or self.recording
        return flown.equipment if flown else None

    @property
    def setups(self) -> list[Configure | Equip]:
        """The messages that prepare an onboard module for it."""
        return [each for each in (self.setup, self.equipment) if each]

    @property
    def rate_hz(self) -> float:
        if self.mission:
            return 1 / self.mission.carrier.cycle_s
        return (self.recording or self.frames).rate_hz

    @property
    def count(self) -> int | None:
        return self.mission.cycles if self.mission else self.footage.count if self.footage else None

    def read_in_windows(self) -> "Source":
        """For a serial link. A recording, and the paper's method, keep the frames that they had."""
        if self.recording or not self.setup or self.setup.method.name == "paper":
            return self
        return replace(self, setup=replace(self.setup, windows=True))

    def under(self, tracking: Tracking) -> "Source":
        """With any option given, a recording is no more than its frames."""
        if tracking == Tracking():
            return self
        if self.equipment or self.setup is None:
            raise InputError(f"{self.name} is in closed loop, and takes no tracking options")
        footage, hints = self.frames, parse_hints(tracking.hints)
        for given in hints.values():
            with about("--hint"):
                check_hints(given, self.setup.target.names, (footage.height, footage.width))
        require(tracking.method in ("default", "paper"), "the method is 'default' or 'paper'")
        setup = replace(
            self.setup,
            method=Method(tracking.method, tracking.threshold, tracking.epsilon_px),
            mask=self.setup.mask + parse_masks(tracking.masks, footage.width, footage.height),
            windows=False,
        )
        footage = footage.between(tracking.start_s, tracking.end_s).hinted(hints)
        return replace(self, footage=footage, setup=setup, recording=None)


def simulate(scenario: Scenario | FlownScenario, videos: Path | None = None) -> Source:
    """H.264 footage is kept in `videos`, or else in the cache."""
    heading: dict[str, Any] = {"description": scenario.description, "budget": scenario.budget}
    heading |= {"seed": scenario.seed, "faults": scenario.fault}
    if isinstance(scenario, FlownScenario):
        view = scenario.view
        setup = view.setup if view else None
        return Source(scenario.name, None, setup, rendered=bool(view), mission=scenario, **heading)
    camera, compressed = scenario.camera, scenario.sensor.h264_crf is not None

    def shots() -> Iterator[Shot]:
        if video is None:
            for frame, (truth, pixels) in enumerate(scenario.frames()):
                yield Shot(frame, truth.t_s, pixels, truth=truth)
        else:
            for shot, truth in zip(video.shots(), scenario.truths(), strict=True):
                yield replace(shot, truth=truth)

    rate_hz = scenario.sensor.rate_hz
    video = (
        open_video(_cached_video(scenario, videos or cache_folder()), rate_hz)
        if compressed
        else None
    )
    return Source(
        scenario.name,
        Footage(scenario.name, camera.width, camera.height, rate_hz, scenario.frame_count, shots),
        scenario.setup,
        rendered=True,
        published=scenario.published,
        **heading,
    )


def write_video(scenario: Scenario, path: Path) -> None:
    """A scenario's frames: through H.264 if its sensor says so, and otherwise without loss."""
    with VideoWriter(path, scenario.sensor.rate_hz, scenario.sensor.h264_crf) as video:
        frames = progress(scenario.frames(), f"Rendering {scenario.name}", scenario.frame_count)
        for truth, pixels in frames:
            video.write(pixels, truth.t_s)


def _cached_video(scenario: Scenario, folder: Path) -> Path:
    seen = [getattr(scenario, each.name) for each in fields(Simulation)]
    recipe = repr(seen) + sources_digest(Path(groundsim.__file__).parent)
    path = folder / f"video-{hashlib.sha256(recipe.encode()).hexdigest()[:16]}.mp4"
    if not path.exists():
        unfinished = path.with_stem(f"{path.stem}-{os.getpid()}")
        try:
            write_video(scenario, unfinished)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
    return path
