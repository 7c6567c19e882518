"""The renderer against Mitsuba, against the size of the mesh, and against the clock."""

import ctypes.util
import math
from functools import partial

import numpy as np
import pytest

from hil.scenarios.file import load_scenario
from tests.support.meshes import six_u, surface_of, tanker
from tests.support.path_tracer import mitsuba_image, mitsuba_scene
from tests.support.studio import PINHOLE, craft, still, studio

SUN = (-0.75, 0.433, -0.5)
# For 40,000 triangles and for 400,000, and the range at which it is 200 px across.
CRAFT = {"six_u": (six_u, 132, 470, 3.9), "tanker": (tanker, 70, 226, 3.15)}
# Mitsuba's vectorised form is three times as fast as its plain one, and needs a recent LLVM.
HAS_LLVM = any(ctypes.util.find_library(f"LLVM-{version}") for version in range(18, 30))


def view_of(name, fine=False):
    build, sections, more_sections, range_m = CRAFT[name]
    surface = surface_of(build(more_sections if fine else sections))
    return surface, still((0, 0, range_m), (-25, 20, 15))


@pytest.mark.benchmark(group="rendering")
@pytest.mark.skipif(not HAS_LLVM, reason="Mitsuba is at its best only with libllvm19 or later")
@pytest.mark.parametrize("name", CRAFT)
def test_a_craft_is_drawn_far_faster_than_mitsuba_draws_it_as_well(name, benchmark, figures, race):
    surface, truth = view_of(name)
    renderer = studio(craft(surface), SUN)
    ours = renderer.expose(truth).copy()
    rows, columns = np.nonzero(studio(craft(surface), SUN, shade=1.0).expose(truth) > 1e-3)
    window = [int(each) for each in (columns.min(), rows.min(), np.ptp(columns), np.ptp(rows))]
    scene = partial(mitsuba_scene, surface, PINHOLE, truth, SUN, variant="llvm_ad_mono")
    whole, cropped = scene(), scene(window=window)
    converged = mitsuba_image(cropped, 1024, seed=1)[0]

    def error_of(image):
        return math.sqrt(np.mean((image - converged) ** 2))

    our_error = error_of(ours[rows.min() : rows.max(), columns.min() : columns.max()])
    errors = {n * n: error_of(mitsuba_image(cropped, n * n)[0]) for n in range(2, 9)}
    samples = max(count for count, error in errors.items() if error >= our_error)  # no better
    times_s = race(
        {
            "ours": lambda: (renderer.render, [(truth,)] * 10),
            "whole": lambda: (mitsuba_image, [(whole, samples)]),
            "cropped": lambda: (mitsuba_image, [(cropped, samples)]),
        },
        heats=5,
    )
    benchmark(renderer.render, truth)
    figures(f"{name}, {len(surface):,} triangles: its width", max(window[2:]), "px")
    figures("  Mitsuba's samples in a pixel, for an error no less than ours", samples)
    figures(
        "  Mitsuba's time for just the craft's rectangle, over ours",
        times_s["cropped"] / times_s["ours"],
        "×",
    )
    assert (
        figures(
            "  Mitsuba's time for the frame, over ours", times_s["whole"] / times_s["ours"], "×"
        )
        > 20
    )


@pytest.mark.benchmark(group="rendering")
@pytest.mark.parametrize("name", CRAFT)
def test_ten_times_the_triangles_cost_at_most_three_times_as_much(name, benchmark, figures, race):
    (coarse, truth), (fine, _) = view_of(name), view_of(name, fine=True)
    renderers = {len(each): studio(craft(each), SUN) for each in (coarse, fine)}
    contenders = {count: lambda r=r: (r.render, [(truth,)] * 5) for count, r in renderers.items()}
    coarse_s, fine_s = race(contenders, heats=6).values()
    benchmark(renderers[len(fine)].render, truth)
    assert len(fine) >= 10 * len(coarse)
    assert (
        figures(
            f"{name}: {len(fine):,} triangles' time, over {len(coarse):,}", fine_s / coarse_s, "×"
        )
        < 3
    )


@pytest.mark.benchmark(group="rendering")
def test_approach_is_drawn_within_its_frame_period(benchmark, figures, race):
    scenario = load_scenario("approach")
    film, truths = scenario.filming(), list(scenario.truths())
    contenders = {k: lambda k=k: (film, [(truths[k],)]) for k in range(0, len(truths), 100)}
    shares = scenario.sensor.rate_hz * np.array(list(race(contenders, heats=5).values()))
    benchmark(film, truths[-1])
    figures("approach: a frame's rendering over the frame period, median", np.median(shares))
    assert figures("  at 1 m, where it is slowest", shares.max()) < 1
