"""Compiling every kernel that any message could call for, so that no order waits for that."""

from onboard.cycle import Cycle
from onboard.link.camera import Camera
from onboard.link.flight import Equip
from onboard.link.messages import Configure, Method
from onboard.link.platform import Planet
from onboard.link.target import Landmark, Target


def warm() -> None:
    corners = ((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 2.0, 0.0), (0.0, 0.0, 3.0))
    target = Target(tuple(Landmark(str(k), corner) for k, corner in enumerate(corners)))
    camera, cycle = Camera(16.0, 16.0, 8.0, 8.0, 16, 16), Cycle()
    cycle.resume(Configure(camera, target, windows=True))
    cycle.resume(Configure(camera, target, method=Method("paper")))
    cycle.resume(Equip(Planet(1.0, (1.0, 1.0, 1.0), 0.0)))
