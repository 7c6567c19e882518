"""Compiles every kernel once, so that parallel test processes do not each do it."""

from hil.inputs.scenario import load_scenario
from onboard import PoseSolver
from onboard.attitude.autopilot import Autopilot
from onboard.cycle import tracker_for
from onboard.link.messages import Configure, Method
from tests.scenes import scene

if __name__ == "__main__":
    separation = scene()
    tracker_for(Configure(separation.camera, separation.target, method=Method("paper")))
    Autopilot(load_scenario("smear").equipment)
    PoseSolver(separation.camera, separation.target)
