"""Compiling every kernel that any message could call for, so that no message waits for that."""

from onboard.interface.camera import Camera
from onboard.interface.control import Equip
from onboard.interface.craft import Planet
from onboard.interface.messages import Configure, Method
from onboard.interface.target import Landmark, Target
from onboard.runtime.cycle import Cycle


def warm() -> None:
    corners = ((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 2.0, 0.0), (0.0, 0.0, 3.0))
    target = Target(tuple(Landmark(str(k), corner) for k, corner in enumerate(corners)))
    camera, cycle = Camera(16.0, 16.0, 8.0, 8.0, 16, 16), Cycle()
    cycle.configure(Configure(camera, target, windows=True))
    cycle.configure(Configure(camera, target, method=Method("paper")))
    cycle.equip(Equip(Planet(1.0, (1.0, 1.0, 1.0), 0.0)))
