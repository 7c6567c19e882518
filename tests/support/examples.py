"""The commands that start the manual's example programs."""

import shlex
import subprocess
import sys

from tests.support.files import CHECKOUT

EXAMPLES = CHECKOUT / "docs/examples"
C_FLAGS = "-O2", "-std=c11", "-Wall", "-Wextra", "-Werror", "-fsanitize=address,undefined"


def python(script, *arguments):
    return shlex.join([sys.executable, str(script), *arguments, "{link}"])


def compiled_controller(folder):
    program = folder / "controller"
    subprocess.run(["cc", *C_FLAGS, "-o", program, EXAMPLES / "controller.c", "-lm"], check=True)
    return shlex.join([str(program), "{link}"])


PD_CONTROLLER = python(EXAMPLES / "pd_controller.py")
POSE_SOLVER = python(EXAMPLES / "pose_solver.py")


def stand_in(*habits):
    return python(CHECKOUT / "tests/support/stand_in.py", *habits)
