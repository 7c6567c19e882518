"""Frames as a source, be they a user's own or rendered."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from hil.formats.files.reading import about
from hil.formats.footage.frames import Footage
from hil.formats.footage.framing import readout_as_turned
from hil.formats.footage.marks import parse_hints, parse_masks, parse_poses
from hil.sources.injector import Injector
from hil.sources.options import Tracking
from hil.sources.source import OpenLoop, RunSpec, Source
from hil.sources.stated import with_stated
from hil.sources.steps import TimeStep
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Configure, Method, RoughPose, check_hints

LEAST_SIZE_PX = 4


@dataclass(frozen=True)
class FootageSource(OpenLoop):
    spec: RunSpec
    footage: Footage
    setup: Configure
    equipment = None

    @property
    def rate_hz(self) -> float:
        return self.footage.rate_hz

    @property
    def count(self) -> int | None:
        return self.footage.count

    def steps(self) -> Iterator[TimeStep]:
        steps = (TimeStep(frame.number, frame.t_s, frame) for frame in self.footage.frames())
        return Injector(self.spec.faults, self.spec.seed or 0).inject(steps)

    def in_windows(self) -> Source:
        """The paper's method needs whole frames."""
        setup = replace(self.setup, target=self.setup.target.by_landmarks())
        return replace(self, setup=replace(setup, windows=setup.method.name != "paper"))

    def without_faults(self) -> Source:
        return replace(self, spec=replace(self.spec, faults=()))


def with_tracking(source: Source, tracking: Tracking | None) -> Source:
    """With any option given, a recording is no more than its frames."""
    if tracking is None or tracking == Tracking():
        return source
    footage, setup = source.footage, source.setup
    if footage is None or setup is None:
        raise InputError(f"{source.spec.name} is in closed loop, and takes no tracking options")
    hints = parse_hints(tracking.hints)
    for given in hints.values():
        with about("--hint"):
            check_hints(given, setup.target.names, (footage.height, footage.width))
    require(tracking.method in ("default", "paper"), "the method is 'default' or 'paper'")
    readout_ms = readout_as_turned(tracking.readout_ms, footage)
    poses = parse_poses(tracking.poses)
    for pose in poses.values():
        _check_pose(pose, setup)
    if tracking.method == "paper":
        setup = replace(setup, target=setup.target.by_landmarks())
    setup = replace(
        with_stated(setup, replace(tracking, readout_ms=readout_ms)),
        method=Method(tracking.method, tracking.threshold, tracking.epsilon_px),
        mask=setup.mask + parse_masks(tracking.masks, footage.width, footage.height),
        windows=False,
    )
    footage = footage.between(tracking.start_s, tracking.end_s).hinted(hints).posed(poses)
    footage = footage.without_sun() if tracking.sun else footage
    return FootageSource(replace(source.spec, recorded_by=None), footage, setup)


def _check_pose(pose: RoughPose, setup: Configure) -> None:
    camera, target, range_m = setup.camera, setup.target, math.hypot(*pose.position_m)
    ahead = pose.position_m[2] > 0 or camera.model == "fisheye"
    require(ahead, "--pose puts the target behind the camera; z is forward, and must be positive")
    radii_m = [math.hypot(*point) for point in target.points_m]
    size_m = 2 * max([*radii_m, target.edges.radius_m if target.edges else 0])
    require(
        camera.fx * size_m / range_m >= LEAST_SIZE_PX,
        f"--pose puts a target of {size_m:.3g} m at a range of {range_m:.4g} m, where it is under "
        f"{LEAST_SIZE_PX} px across; give the position in metres, and check the target's unit",
    )
