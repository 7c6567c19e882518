"""The tracker knows, from each landmark's map, when the target's mesh hides it."""

from dataclasses import replace

import numpy as np
import pytest

import hil
from groundsim.edges.cached import without_mesh
from groundsim.shapes.target import Mesh, MeshedTarget
from onboard import InputError, Landmark
from onboard.interface.messages import Configure
from onboard.interface.occlusion import PARTLY, WHOLLY
from onboard.kernels.vector import Vec
from onboard.link.codec import decode, encode
from onboard.vision.geometry.model import Model, load_model, model_lengths, occluded
from tests.support.meshes import ball, box, surface_of
from tests.support.scenes import confidently_wrong, fly, release, scene
from tests.support.studio import solid

CRAFT = scene().target


def meshed(*parts):
    keys = {"inertia_kg_m2": CRAFT.inertia_kg_m2, "mesh": Mesh(file="")}
    return MeshedTarget(CRAFT.landmark, **keys, surface=solid(*parts))


def test_a_ball_hides_a_landmark_within_its_cone_and_nowhere_else():
    target, rng = without_mesh(meshed(ball((0, 0, 0), 0.4, 48))), np.random.default_rng(1)
    load_model(model := Model.new(**model_lengths(target)), target)
    for index, point in enumerate(CRAFT.points_m):
        distance, sights = np.linalg.norm(point), rng.normal(size=(500, 3))
        angles = np.arccos(sights @ -point / distance / np.linalg.norm(sights, axis=1))
        outside_deg = np.degrees(angles - np.arcsin(0.4 / distance))
        partly, wholly = (
            np.array([occluded(model, index, Vec(*each), plane) for each in sights])
            for plane in (PARTLY, WHOLLY)
        )
        assert partly[outside_deg < -1].all()
        assert wholly[outside_deg < -6].all()
        assert not partly[outside_deg > 6].any()
        assert not wholly[outside_deg > 1].any()


def test_a_bright_patch_in_front_of_a_hidden_landmark_is_not_taken_for_it():
    """A black screen hides a ball, and has a white speck 1 px from where the ball would be."""
    eye = np.array([0, 0, -4])
    on_screen = eye + 0.87 * (CRAFT.points_m[2] - eye)
    speck = ball(on_screen + np.array([0.004, 0, -0.02]), 0.009, 12)
    surface = surface_of([("black", box(on_screen, (0.2, 0.2, 0.01))), ("white", speck)])
    target = replace(meshed(speck), surface=surface)
    view = scene(target=target, release=release((0, 0, 4)), duration_s=0.3)
    mapped, blind = fly(view), fly(view, target=replace(CRAFT, box=()))
    assert (mapped["landmarks"] == 5).all()
    assert (blind["landmarks"] == 6).any()
    assert mapped.error_sizes()[0].max() < blind.error_sizes()[0].max() / 3


def test_a_tumbling_mesh_is_followed_as_well_as_the_same_box_is():
    as_box = scene("tumble", duration_s=1.5)
    as_mesh = replace(as_box, target=meshed(box((0, 0, 0), (0.45, 0.45, 0.55))))
    by_box, by_mesh = fly(as_box), fly(as_mesh)
    assert (by_mesh["tracking"].all(), confidently_wrong(by_mesh)) == (True, [])
    assert by_mesh["landmarks"].mean() == pytest.approx(by_box["landmarks"].mean(), abs=0.2)


def test_maps_reach_the_flight_code_from_a_mesh_a_rendered_target_and_a_message(tmp_path):
    from_mesh = hil.load_target(hil.new("chibis-m", tmp_path)["target"])
    rendered = hil.load_target(hil.render("chibis-m", tmp_path, duration_s=0.1)["target"])
    sent, _ = decode(encode(Configure(scene().camera, from_mesh)))
    assert sent.target == from_mesh
    assert all(each.occlusion for each in from_mesh.landmark)
    assert [e.occlusion for e in rendered.landmark] == [e.occlusion for e in from_mesh.landmark]


def test_a_target_with_no_new_keys_is_sent_with_none():
    assert b"occlusion" not in encode(scene().setup)
    assert b"light" not in encode(scene().setup)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"occlusion": "AAAA"}, "1024 bytes"),
        ({"occlusion": "é"}, "1024 bytes"),
        ({"albedo": 0.5}, 'needs light = "sun"'),
        ({"intensity_w_sr": 1, "light": "sun"}, 'without light = "sun"'),
        ({"intensity_w_sr": 1, "beam_deg": 30}, "and a normal"),
    ],
)
def test_a_landmark_whose_keys_do_not_go_together_is_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        Landmark("a", (0, 0, 0), 0.01, **keys)
