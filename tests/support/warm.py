"""Compiles everything once, so that the many processes which the tests start do not each do it."""

import compileall

from onboard import PoseSolver
from onboard.runtime.warm import warm
from tests.support.files import CHECKOUT
from tests.support.scenes import scene

if __name__ == "__main__":
    for package in ("onboard", "groundsim", "hil"):  # even where PYTHONDONTWRITEBYTECODE is set
        compileall.compile_dir(CHECKOUT / package, quiet=1)
    warm()
    meshed = scene("chibis-m")
    next(meshed.frames())
    PoseSolver(meshed.camera, meshed.setup.target)
