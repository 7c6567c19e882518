"""Compiles everything once, so that the many processes which the tests start do not each do it.

Its arguments are the processors that are to be emulated, besides the Cortex-M7.
"""

import compileall
import sys
from concurrent.futures import ThreadPoolExecutor

from hil.scenarios.file import load_scenario
from hil.toolchain.cpus import CPUS
from hil.toolchain.emulator import Emulator
from hil.toolchain.objects import PARTS, kernel_objects
from onboard import PoseSolver
from onboard.kernels.compiler.linking import translations
from onboard.runtime.warm import warm
from tests.support.emulation import library_for
from tests.support.files import CHECKOUT
from tests.support.markerless import CUBE, of_triangles, told
from tests.support.scenes import scene

if __name__ == "__main__":
    for package in ("onboard", "groundsim", "hil"):  # even where PYTHONDONTWRITEBYTECODE is set
        compileall.compile_dir(CHECKOUT / package, quiet=1)
    warm()
    meshed, both = scene("chibis-m"), load_scenario("inspect")
    PoseSolver(meshed.camera, meshed.setup.target)
    list(translations([entry for part in PARTS.values() for entry in part]))
    with ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(kernel_objects, CPUS["x86-64"], PARTS)]
        for cpu in ("cortex-m7", *sys.argv[1:]):
            jobs.append(pool.submit(lambda cpu=cpu: Emulator(library_for(both, cpu))))
            jobs.append(pool.submit(kernel_objects, CPUS[cpu], ["edges.o"]))
        next(meshed.frames())
        assert scene("markerless").setup and told(of_triangles(CUBE)) and meshed.setup
        for job in jobs:
            job.result()
