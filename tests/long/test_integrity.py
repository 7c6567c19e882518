"""`make integrity`: random targets, cameras, light, clutter, jerks and gaps, judged by the truth.

Seeds under 1,000 are for development. The campaign reports on others, so look into a failure with
a development seed of the same kind, and then move the first seed on.
"""

import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

from tests.support.integrity.cases import draw_case, draw_mesh_case
from tests.support.integrity.judging import Figures, fly_case
from tests.support.integrity.targets import KINDS

FIRST_SEED, RUNS = 200_000, 1_720
FIRST_MESH_SEED, MESH_RUNS = 204_000, 600


def fly_seed(seed):
    return fly_case(draw_case(seed))


def fly_mesh_seed(seed):
    return fly_case(draw_mesh_case(seed))


def test_a_development_seed_is_tracked_and_never_wrong():
    figures = Figures.of(fly_seed(10))
    assert figures.tracked > 0.95
    assert figures.trusted > 0 == figures.wrong == figures.misnamed


@pytest.mark.trial
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(200_291, id="an unlit face that fits better edge on"),
        pytest.param(201_007, id="one square face, seen face on"),
        pytest.param(201_372, id="a near twin, from too close to tell"),
        pytest.param(202_353, id="a jerk that the prediction would hold the fit back from"),
        pytest.param(203_391, id="a better fit that is too close to be another pose"),
    ],
)
def test_a_misleading_view_of_a_mesh_is_tracked_and_never_trusted_wrongly(seed):
    rows = fly_mesh_seed(seed)
    assert rows["tracked"].mean() > 0.5
    assert not (rows["trusted"] & rows["wrong"]).any()


@pytest.mark.integrity
def test_a_trusted_pose_is_right_and_most_poses_are_trusted(tmp_path):
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        rows = np.concatenate([*pool.map(fly_seed, range(FIRST_SEED, FIRST_SEED + RUNS))])
    np.save(tmp_path / "frames.npy", rows)
    print(f"\nEvery frame is in {tmp_path / 'frames.npy'}.")
    for number, kind in enumerate(KINDS):
        print(f"{kind}: {Figures.of(rows[rows['seed'] % len(KINDS) == number])}")
    print(f"all: {(figures := Figures.of(rows))}")
    print("Seeds with a wrong pose:", set(rows["seed"][rows["trusted"] & rows["wrong"]].tolist()))
    assert figures.frames >= 200_000
    assert figures.wrong <= figures.trusted / 10_000
    assert figures.misnamed == 0
    assert figures.beyond_3_sigma <= 0.01
    assert figures.tracked >= 0.95
    assert figures.asymmetric_trusted >= 0.9
    assert ((figures.nees >= 0.3) & (figures.nees <= 1.5)).all()


@pytest.mark.integrity
def test_a_pose_that_is_trusted_from_a_mesh_is_right():
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        seeds = range(FIRST_MESH_SEED, FIRST_MESH_SEED + MESH_RUNS)
        rows = np.concatenate([*pool.map(fly_mesh_seed, seeds)])
    print(f"\nmeshes: {(figures := Figures.of(rows))}")
    print("Seeds with a wrong pose:", set(rows["seed"][rows["trusted"] & rows["wrong"]].tolist()))
    assert figures.trusted >= 20_000
    assert figures.wrong <= figures.trusted / 10_000
    assert figures.beyond_3_sigma <= 0.01
