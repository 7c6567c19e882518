"""Compiles every kernel once, so that parallel test processes do not each do it."""

from onboard import PoseSolver
from onboard.cycle import tracker_for
from onboard.link.messages import Configure, Method
from tests.scenes import scene

if __name__ == "__main__":
    separation = scene()
    tracker_for(Configure(separation.camera, separation.target, method=Method("paper")))
    PoseSolver(separation.camera, separation.target)
