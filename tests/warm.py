"""Compiles every kernel once, so that parallel test processes do not each do it."""

from onboard import PoseSolver
from onboard.board.warm import warm
from tests.scenes import scene

if __name__ == "__main__":
    warm()
    PoseSolver(scene().camera, scene().target)
