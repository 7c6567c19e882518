"""The small mathematics of the kernels, run as plain Python against scipy and numpy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from onboard.kernels.rotation import Quat, from_rotvec, matrix_of, quat_of, rotvec_between
from onboard.kernels.six import invert
from onboard.kernels.vector import Vec, mat

seeds = st.integers(0, 2**32)


@given(seeds, st.sampled_from([1e-9, 0.03, 1.0, 3.1]))
def test_rotations_match_scipy(seed, angle):
    first, second = Rotation.random(2, rng=seed)
    vector = second.as_rotvec() * angle / second.magnitude()
    step = Rotation.from_rotvec(vector)
    start, end = (Quat(*each.as_quat(scalar_first=True)) for each in (first, step * first))
    assert np.array(matrix_of(from_rotvec(Vec(*vector)))) == pytest.approx(
        step.as_matrix(), abs=1e-12
    )
    assert rotvec_between(start, end) == pytest.approx(vector, abs=1e-12)
    back = Rotation.from_quat(quat_of(mat(first.as_matrix())), scalar_first=True)
    assert (back * first.inv()).magnitude() < 1e-12


@given(seeds)
def test_the_six_by_six_inverse_matches_numpy_and_refuses_an_indefinite_matrix(seed):
    root = np.random.default_rng(seed).normal(size=(6, 9)) * np.logspace(0, 4, 6)[:, None]
    matrix, inverse = root @ root.T, np.zeros((6, 6))
    assert invert(inverse, matrix)
    assert inverse == pytest.approx(np.linalg.inv(matrix), rel=1e-7)
    matrix[5, 5] *= -1
    assert not invert(inverse, matrix)
