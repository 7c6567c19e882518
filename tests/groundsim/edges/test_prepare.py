"""Preparing an edge model from raw CAD."""

import time
import zlib
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from groundsim.edges import prepare as preparing
from groundsim.edges.cached import edge_model_of
from onboard import InputError
from onboard.interface.edges import POINT_STEP, ROUND, SKY, EdgeModel
from tests.support import meshes
from tests.support.markerless import CUBE, of_triangles

HALF = np.array([0.3, 0.2, 0.1])
BOX = meshes.box((0, 0, 0), 2 * HALF).triangles


@pytest.fixture
def quickly(monkeypatch):
    monkeypatch.setattr(preparing, "VIEWS", 12)
    return lambda corners: preparing.prepare(of_triangles(corners))


@pytest.fixture(scope="module")
def model():
    return edge_model_of(of_triangles(CUBE))


def listed(model):
    """For each view: its points in metres, their kinds, and where its camera is."""
    points, views, _ = model.tables()
    for view in views:
        places = points["position"][view["points"][: view["count"]]] * POINT_STEP * model.radius_m
        eye = -12 * model.radius_m * view["axes"][2]
        yield places + model.center_m, view["kinds"][: view["count"]], eye + model.center_m


def dirty(corners):
    """With seams, flipped and doubled faces, a sliver, a part inside and a fine step on top."""
    rng = np.random.default_rng(0)
    cracked = corners + rng.normal(0, 1e-7, corners.shape)
    cracked[::3] = cracked[::3, ::-1]
    sliver = [[(0, 0, 0.1), (0.1, 0, 0.1), (0.2, 1e-9, 0.1)]]
    inner, cell = meshes.box((0, 0, 0), HALF), meshes.box((0, 0, 0.1), (0.2, 0.2, 0.001))
    return np.vstack([cracked, cracked[:4], sliver, inner.triangles, cell.triangles])


@pytest.mark.parametrize("corners", [BOX, dirty(BOX)], ids=["clean", "dirty"])
def test_a_box_lists_just_the_edges_that_the_camera_can_see(corners, quickly):
    for places, _, eye in listed(quickly(corners)):
        on_face = np.abs(np.abs(places) - HALF) < 2e-4
        assert (on_face.sum(axis=1) >= 2).all()
        facing = np.sign(places) * (eye - places) > 0
        assert (on_face & facing).any(axis=1).all()
        assert len(np.unique(on_face * np.sign(places), axis=0)) >= 7


def test_a_ball_lists_its_contour(quickly):
    for places, kinds, eye in listed(quickly(meshes.ball((0, 0, 0), 1.0, 64).triangles)):
        sights = (places - eye) / np.linalg.norm(places - eye, axis=1, keepdims=True)
        assert np.linalg.norm(np.cross(places, sights), axis=1) == pytest.approx(1, abs=0.004)
        assert len(kinds) > 100
        assert (kinds & (ROUND | SKY) == ROUND | SKY).all()


def test_the_symmetries_of_a_box_are_exact_until_it_has_a_mast(quickly):
    turn = Rotation.from_rotvec((0.3, 0.5, -0.2))
    mast = meshes.rod((0.1, 0.05, 0.1), (0.1, 0.05, 0.3), 0.01, 8).triangles
    for corners, exact in ((BOX, 3), (np.vstack([BOX, mast]), 0)):
        found = quickly(corners @ turn.as_matrix().T + 5).tables().symmetries
        vectors = turn.inv().apply(
            Rotation.from_quat(found["quaternion"][:3], scalar_first=True).as_rotvec()
        )
        assert np.sort(np.abs(vectors), axis=0)[::-1] == pytest.approx(
            np.outer([np.pi, 0, 0], [1] * 3), abs=0.01
        )
        assert found["exact"].sum() == exact


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda data: data[:-9], "damaged"),
        (lambda data: b"", "damaged"),
        (lambda data: zlib.compress(zlib.decompress(data) + b"x"), "damaged"),
        (lambda data: zlib.compress(b"\xff" * 50_000_000), "damaged"),
        (
            lambda data: zlib.compress(
                zlib.decompress(data)[:12].ljust(len(zlib.decompress(data)), b"\xff")
            ),
            "impossible",
        ),
    ],
)
def test_a_damaged_model_is_refused(spoil, reason, model):
    with pytest.raises(InputError, match=reason):
        replace(model, data=spoil(model.data)).tables()


def test_a_later_format_is_refused():
    with pytest.raises(InputError, match="format version 2"):
        EdgeModel((0, 0, 0), 1.0, b"", 2)


def test_a_model_is_prepared_once_whatever_its_colour(monkeypatch, capsys):
    monkeypatch.setattr(preparing, "VIEWS", 4)
    surface = of_triangles(BOX * time.time_ns() / 1e18)  # which no earlier run has cached
    first, darker = edge_model_of(surface), replace(surface, finishes=0.5 * surface.finishes)
    assert "Views: 2 of 4" in capsys.readouterr().err
    assert edge_model_of(darker) == first
    assert capsys.readouterr().err == ""
