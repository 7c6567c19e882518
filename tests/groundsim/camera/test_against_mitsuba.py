"""The renderer against an independent one, which traces rays."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from groundsim.shapes.surface import Finish
from onboard import Camera
from tests.support import meshes
from tests.support.path_tracer import mitsuba_image, mitsuba_scene
from tests.support.studio import craft, picture, still

CAMERA = Camera(800, 800, 119.5, 119.5, 240, 240)
VIEWS = {
    "six_u": still((0.02, 0, 3.2), (-25, 20, 35)),
    "chibis_m": still((0, 0.03, 4), (30, -35, 10)),
    "tanker": still((-0.03, 0, 3.2), (25, 40, 10)),
}
SUNS = {30: (-0.3, 0.4, -0.866), 60: (-0.75, 0.433, -0.5), 85: (-0.593, -0.8, -0.087)}  # by phase
CASES = [
    pytest.param(name, phase, marks=() if k == j else pytest.mark.trial)
    for k, name in enumerate(VIEWS)
    for j, phase in enumerate(SUNS)
]


def shifts_px(ours, theirs, on_edge):
    """An edge that is moved changes each pixel on it by the distance times the slope."""
    assert on_edge.sum() >= 20
    return np.abs(ours - theirs)[on_edge] / np.hypot(*np.gradient(theirs))[on_edge]


def is_even(image):
    return ndimage.maximum_filter(image, 3) < 1.15 * ndimage.minimum_filter(image, 3)


@pytest.mark.parametrize(("name", "phase"), CASES)
def test_outlines_shadows_and_lit_faces_agree(name, phase):
    surface, truth, sun = meshes.surface_of(getattr(meshes, name)()), VIEWS[name], SUNS[phase]
    theirs, their_cover = mitsuba_image(mitsuba_scene(surface, CAMERA, truth, sun), 64)
    ours = picture(craft(surface), truth, sun, CAMERA)
    unshadowed = picture(craft(surface), truth, sun, CAMERA, shadows=False)
    white = replace(surface, finishes=np.tile(Finish(), (len(surface), 1)))
    cover = picture(craft(white), truth, sun, CAMERA, shade=1.0)

    steep = np.hypot(*np.gradient(their_cover)) > 0.25
    outline = shifts_px(cover, their_cover, steep)
    even = is_even(unshadowed) & (unshadowed > 0.005)
    in_step = np.hypot(*np.gradient(theirs)) > 0.25 * unshadowed
    shadow = shifts_px(ours, theirs, even & in_step)
    lit = even & is_even(theirs)
    brightness = np.abs(ours[lit] / theirs[lit] - 1)

    print(f"outline {outline.mean():.3f} px, shadow {shadow.mean():.3f} px over {len(shadow)}")
    print(f"lit faces {brightness.mean():.2%}, and {brightness.max():.2%} at worst")
    assert lit.sum() > 500
    assert max(outline.mean(), shadow.mean()) < 0.1
    assert np.percentile(brightness, 99) < 0.05
