"""Random craft with no markers, each about a metre across."""

from functools import cache
from typing import NamedTuple

import numpy as np
from trimesh.creation import cone

from groundsim.shapes.target import MeshedTarget
from tests.support.integrity.targets import directions
from tests.support.markerless import meshed
from tests.support.meshes import ball, box, rod, surface_of

FLEET = 16  # craft for each thousand seeds, since each takes seconds to prepare


class Craft(NamedTuple):
    target: MeshedTarget
    modelled: MeshedTarget  # as its CAD model has it: with a wing that it lacks, and a part moved
    symmetric: bool


@cache
def draw_craft(fleet, number):
    rng, symmetric = np.random.default_rng([fleet, number, 18]), number % 4 == 3
    half = rng.uniform(0.1, 0.25, 3) * (1, 1, 1.4)
    skin = str(rng.choice(["foil", "aluminium", "white", "panel"]))
    round_body = rod((0, 0, -half[2]), (0, 0, half[2]), half[0], int(rng.choice([8, 24, 48])))
    parts = [(skin, round_body if rng.random() < 0.3 else box((0, 0, 0), 2 * half))]
    size = rng.uniform((0.25, 0.2), (0.5, 0.4))
    wings = [list(_wing(side, half, size)) for side in (1, -1)]
    fitted = 2 * rng.integers(2) if symmetric else rng.integers(1, 3)
    extras = [] if symmetric else [_appendage(rng, half) for _ in range(rng.integers(3, 6))]
    real = parts + [each for wing in wings[:fitted] for each in wing] + extras
    moved = [(name, part.copy().apply_translation((0.03, 0.02, 0))) for name, part in extras[:1]]
    drawn = parts + wings[0] + wings[1] + moved + extras[1:]
    return Craft(meshed(surface_of(real)), meshed(surface_of(drawn if fitted else real)), symmetric)


def _wing(side, half, size):
    length, width = size
    root = half[0] + 0.04
    yield "aluminium", rod((0, 0, 0), (side * root, 0, 0), 0.01, 12)
    yield "panel", box((side * (root + length / 2), 0, 0), (length, 0.008, width))
    for k, z in np.ndindex(4, 2):
        middle = side * (root + length * (k + 0.5) / 4), 0, width * (z - 0.5) / 2
        yield "cell", box(middle, (0.22 * length, 0.009, 0.45 * width))


def _appendage(rng, half):
    axis, side = rng.integers(3), rng.choice([-1, 1])
    out = np.eye(3)[axis] * side
    root = np.where(out, out * half, rng.uniform(-0.6, 0.6, 3) * half)
    finish = str(rng.choice(["white", "foil", "aluminium", "black"], p=[0.4, 0.25, 0.25, 0.1]))
    match rng.integers(4):
        case 0:
            return finish, box(root, rng.uniform(0.08, 0.22, 3))
        case 1:
            end = root + rng.uniform(0.2, 0.4) * (out + 0.4 * directions(rng))
            return finish, rod(0.5 * root, end, rng.uniform(0.003, 0.012), 12)
        case 2:
            return finish, ball(root, rng.uniform(0.05, 0.1), 24)
    dish = cone(rng.uniform(0.08, 0.14), 0.1, 32).apply_translation((0, 0, -0.08))
    turn = np.eye(4)
    turn[:3, :3] = np.roll(np.eye(3), axis + 1, axis=0) * (1, -side, -side)
    return finish, dish.apply_transform(turn).apply_translation(root)
