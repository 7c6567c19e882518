"""A card that is shaken about while facing the camera, where its two poses are closest."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from onboard import Box, Landmark, Tracker
from tests.support.scenes import scene, target_of

DOTS = [(-9, -6, 0), (8, -7, 0), (10, 5, 0), (-7, 7, 0), (1, -2, 0), (-3, 3, 0)]
CARD = target_of(
    np.divide(DOTS, 100), 0.007, None, (Box((0, 0, 0.001), (0.3, 0.24, 0.002)),), polarity="dark"
)


SEEDS = [*range(2), *(pytest.param(seed, marks=pytest.mark.trial) for seed in range(2, 40))]


def shaken(seed, count=120):
    """Six numbers a frame, a shift in metres and a turn in radians, that jerk and spring back."""
    rng, place, speed = np.random.default_rng(seed), np.zeros(6), np.zeros(6)
    for _ in range(count):
        jerk = rng.normal(size=6) * (6 if rng.random() < 0.1 else 1)
        speed = 0.7 * speed - 0.05 * place + jerk * ([0.001] * 3 + [0.006] * 3)
        place = place + speed
        yield place


TOLD = {
    "as it is": CARD,
    "that it coasts": replace(CARD, inertia_kg_m2=(1, 1, 2)),
    "of a dot behind": replace(CARD, landmark=(*CARD.landmark, Landmark("back", (0, 0, 0.1)))),
}


@pytest.mark.parametrize("told", TOLD.values(), ids=TOLD)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_jerked_card_is_followed_and_never_confidently_wrong(seed, told):
    room = scene(target=CARD, seed=seed, seen={"body": 180})
    renderer, still = room.renderer(), next(room.truths())
    tracker, sure = Tracker(room.camera, told), 0
    for frame, place in enumerate(shaken(seed)):
        position, rotation = place[:3] + np.array([0, 0, 1.2]), Rotation.from_rotvec(place[3:])
        truth = replace(
            still,
            position_m=position,
            camera_from_target=rotation.as_matrix(),
            quaternion=rotation.as_quat(scalar_first=True),
        )
        estimate = tracker.step(renderer.render(truth), frame / 30)
        assert estimate.status == "tracking"
        if not estimate.ambiguous:
            found = Rotation.from_quat(estimate.quaternion, scalar_first=True)
            assert np.degrees((found * rotation.inv()).magnitude()) < 3
            assert np.linalg.norm(estimate.position_m - position) < 0.02 * 1.2
            sure += 1
    assert sure > 60
