"""Processor in the loop: counts, their budgets, and the bound on a search."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest
import unicorn

import hil
from hil.scenarios.file import load_scenario
from hil.toolchain.emulated import EmulatedCycle
from hil.toolchain.search_bound import search_bound
from onboard import InputError, RoughPose
from onboard.interface.control import Readings
from onboard.interface.messages import Frame
from tests.support.emulation import ON_EVERY_CPU, library_for
from tests.support.files import CHECKOUT, columns, summary_of
from tests.support.markerless import without_edges
from tests.support.scenes import scene

M7 = hil.Loop(cpu="cortex-m7")
# Two campaigns of `separation`, and 650 searches in the dark, which are slow to emulate.
UNBUDGETED = "error-by-range", "lock-by-radius", "eclipse"
# So is a search of all a mesh's views.
SHORTENED = {"markerless": {"duration_s": 4, "tracking": hil.Tracking(poses=["1.5,0,7,1,0,0,0"])}}
BUNDLED = sorted(path.stem for path in (CHECKOUT / "hil/scenarios/bundled").glob("*.toml"))


def short_run(out, limit):
    changes = {"budget.instructions": limit, "budget.pose": []}
    return hil.run("separation", out, duration_s=0.3, changes=changes, loop=M7)


def test_counts_repeat_exactly_and_are_judged_and_reported(tmp_path):
    first = short_run(tmp_path / "a", 1e9)
    counts = first.instructions
    limits = [{"cpu": "cortex-m7", "median": counts.median - 1}, {"cpu": "x86-64", "max": 1}]
    second = short_run(tmp_path / "b", limits)
    assert (first.passed, second.instructions) == (True, counts)
    assert [each.name for each in second.checks if not each.passed] == ["median_instructions"]
    assert (counts.worst_frame, counts.worst_stage) == (0, "search")
    assert counts.clock_mhz == pytest.approx(counts.max * 30 / counts.per_cycle / 1e6)
    listed = columns(tmp_path / "a/frames.csv", "track_instructions", "search_instructions")
    assert (listed.sum(axis=1).max(), np.median(listed.sum(axis=1))) == (counts.max, counts.median)
    assert first.latency_us["max"] is None
    assert "deadline_misses" not in {each.name for each in first.checks}
    page = (tmp_path / "a/report.html").read_text()
    assert "caches and memory waits are not modelled" in page
    assert "--cpu=cortex-m7" in page


@pytest.mark.parametrize("cpu", ON_EVERY_CPU)
def test_a_count_is_what_single_steps_give(cpu):
    """Unicorn does not step to a Thumb instruction whose condition fails. It still takes time."""
    scenario, steps = load_scenario("inspect"), []
    cycle = EmulatedCycle(library_for(scenario, cpu))
    machine = cycle.emulator._machine
    machine.hook_add(unicorn.UC_HOOK_CODE, lambda _, at, *__: steps.append(at))
    cycle.control(Readings(0, 1.0, (0, 0, 0), (0,) * len(scenario.carrier.wheels.axes)))
    assert len(steps) <= sum(cycle.instructions) <= len(steps) * (1.05 if "m7" in cpu else 1)
    assert len(steps) > 300


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"clock": "realtime"}, "runs in lockstep"),
        ({"link": "serial"}, "runs in lockstep"),
        ({"software": "mine {link}"}, "runs in lockstep"),
        ({"slowdown": 2}, "does not time"),
    ],
)
def test_an_emulator_cannot_be_timed_or_linked_to(keys, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        hil.run("cubesat", tmp_path, loop=hil.Loop(cpu="cortex-m7", **keys))


@pytest.mark.cpus
@pytest.mark.parametrize("name", [name for name in BUNDLED if name not in UNBUDGETED])
def test_a_bundled_scenario_keeps_to_its_instructions(name, tmp_path):
    summary = hil.run(name, tmp_path, loop=M7, **SHORTENED.get(name, {}))
    print(summary, summary.instructions.stages)
    assert summary.passed
    assert {"instructions", "median_instructions"} <= {each.name for each in summary.checks}


def test_the_budget_for_a_followed_frame_is_under_200_000():
    [limits] = load_scenario("separation").budget.instructions
    assert (limits.cpu, limits.median < 200_000) == ("cortex-m7", True)


@pytest.mark.trial
def test_one_more_newton_iteration_is_over_the_budget(tmp_path):
    shutil.copytree(CHECKOUT / "onboard", tmp_path / "onboard")
    newton = tmp_path / "onboard/vision/geometry/newton.py"
    source, done = newton.read_text(), "if length < LAST_STEP"
    assert source.count(done) == 1
    newton.write_text(source.replace(done, f"{done} and _ > 0"))  # one is usually enough
    command = [sys.executable, "-m", "hil", "run", "separation", "--cpu=cortex-m7", "--out=run"]
    subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PEEWIT_CACHE": str(tmp_path / "cache")}
    )
    failed = [each for each in summary_of(tmp_path / "run")["checks"] if not each["passed"]]
    print(failed)
    assert [each["name"] for each in failed] == ["median_instructions"]


def hostile_frames(shape):
    """Each is meant to fill one of the search's caps."""
    rng, (rows, across) = np.random.default_rng(0), np.indices(shape)
    rising = 2000 + 60_000 * (rows * shape[1] + across) / rows.size
    yield "dots that grow brighter", rising * (rows % 5 == 0) * (across % 5 == 0)
    for blur_px in (0.7, 3, 8):
        cloud = cv2.GaussianBlur(rng.random(shape), (0, 0), blur_px)
        yield f"cloud of {blur_px} px", cv2.normalize(cloud, None, 0, 60_000, cv2.NORM_MINMAX)
    for pitch in (24, 48):
        ripple = np.cos(2 * np.pi * rows / pitch) * np.cos(2 * np.pi * across / pitch)
        yield f"a lattice of {pitch} px", rising * ripple.clip(0)
    scales = np.zeros(shape)
    for count, blur_px in ((150, 1), (120, 2), (100, 4), (80, 8), (40, 16)):
        points = np.zeros(shape)
        points[rng.integers(shape[0], size=count), rng.integers(shape[1], size=count)] = 1
        scales += 1e5 * blur_px**2 * cv2.GaussianBlur(points, (0, 0), blur_px)
    yield "spots of every size", scales


@pytest.mark.cpus
def test_a_search_for_a_mesh_stays_within_its_bound():
    shown = scene("markerless", duration_s=0.2)
    shown = replace(shown, target=replace(shown.target, search_percent=5))
    cycle, bound = EmulatedCycle(library_for(shown)), search_bound(shown.setup)
    for number, (truth, pixels) in enumerate(shown.frames()):
        cycle.track(Frame(number, truth.t_s, 8), pixels.ravel())
    print(f"markerless: {sum(cycle.instructions):,} of {bound:,} instructions")
    assert 0.1 < sum(cycle.instructions) / bound < 1


@pytest.mark.trial
@pytest.mark.parametrize("pose", [None, RoughPose((0, 0, 4), (1, 0, 0, 0))], ids=["lost", "posed"])
def test_hostile_frames_stay_within_the_bound_on_a_search_for_a_mesh(pose):
    """Each has a dark border, so that it has an outline to be matched."""
    shown, shares = scene("markerless"), {}
    shown = replace(shown, target=replace(shown.target, search_percent=5))
    cycle, bound = EmulatedCycle(library_for(shown)), search_bound(shown.setup)
    for number, (kind, light) in enumerate(hostile_frames((320, 480))):
        pixels = np.pad(light, 80).clip(0, 65_535).astype("<u2").ravel().view("u1")
        cycle.track(Frame(number, number / 10, 16, pose=pose), pixels)
        shares[kind] = round(sum(cycle.instructions) / bound, 3)
    print(f"of {bound:,} instructions, {shares}")
    assert 0.1 < max(shares.values()) < 1


@pytest.mark.cpus
@pytest.mark.parametrize("name", ["separation", "chibis-m"])
def test_hostile_frames_stay_within_the_searchs_bound(name):
    scenario = without_edges(scene(name)) if name == "chibis-m" else scene(name)
    cycle, bound, shares = EmulatedCycle(library_for(scenario)), search_bound(scenario.setup), {}
    shape = scenario.camera.height, scenario.camera.width
    for number, (kind, light) in enumerate(hostile_frames(shape)):
        pixels = light.clip(0, 65_535).astype("<u2").ravel().view("u1")
        cycle.track(Frame(number, number / 30, 16), pixels)
        shares[kind] = round(sum(cycle.instructions) / bound, 3)
    print(f"{name}: of {bound:,} instructions, {shares}")
    assert 0.1 < max(shares.values()) < 1
