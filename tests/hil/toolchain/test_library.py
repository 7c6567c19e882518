"""The C library, against the Python module and from a real C program."""

import json
import platform
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from elftools.elf.constants import SH_FLAGS

import hil
from hil.scenarios.file import load_scenario
from hil.toolchain import elf
from hil.toolchain.cpus import CPUS
from hil.toolchain.emulated import EmulatedCycle
from onboard import Hint, InputError, Tracker
from onboard.interface.control import Readings
from onboard.interface.messages import Frame
from tests.support.emulation import ON_EVERY_CPU, answers_side_by_side, difference, library_for
from tests.support.examples import C_FLAGS, EXAMPLES
from tests.support.integrity.judging import places
from tests.support.markerless import without_edges
from tests.support.scenes import scene

LIBM = {"acos", "atan", "atan2", "ceil", "cos", "exp", "expm1", "floor", "hypot", "log", "pow"}
LIBM |= {"sin", "sincos", "sqrt", "tan", "fmin", "fmax", "trunc", "memcpy", "memmove", "memset"}


@pytest.mark.parametrize(
    ("name", "duration_s", "cpus"),
    [
        ("inspect", 1.5, ["cortex-m7"]),
        *(
            pytest.param(name, None, list(CPUS), marks=pytest.mark.cpus, id=name)
            for name in ("separation", "tumble", "strips")
        ),
        pytest.param("chibis-m", 2, list(CPUS), marks=pytest.mark.cpus, id="chibis-m"),
    ],
)
def test_a_library_gives_the_python_modules_answers(name, duration_s, cpus):
    assert_alike(name, answers_side_by_side(load_scenario(name, duration_s=duration_s), cpus), cpus)


@pytest.mark.cpus
def test_a_library_searches_for_a_mesh_and_follows_it_as_the_python_module_does():
    shown = scene("markerless", duration_s=2)
    hurried = replace(shown, target=replace(shown.target, search_percent=1))
    start = hil.Tracking(poses=["1.55,0.05,7.2,0.999,0.03,0.02,0@1"])
    assert_alike("markerless", answers_side_by_side(hurried, CPUS, start), CPUS)


def assert_alike(name, answers, cpus):
    rows = list(answers)
    worst = np.max([[difference(own, each) for each in others] for own, *others in rows], axis=0)
    print(f"{name}, {len(rows)} messages:", dict(zip(cpus, worst.tolist(), strict=True)))
    said = {getattr(own, "status", getattr(own, "state", None)) for own, *_ in rows}
    assert said & {"tracking", "running"}
    assert worst.max() < 1e-9


@pytest.mark.parametrize("cpu", ON_EVERY_CPU)
def test_it_has_no_globals_and_needs_only_libm_and_the_compilers_helpers(cpu):
    objects = library_for(load_scenario("inspect"), cpu).objects.values()
    sections = [section for each in objects for section in elf.elf_of(each).iter_sections()]
    assert sum(each["sh_size"] for each in sections if each["sh_flags"] & SH_FLAGS.SHF_WRITE) == 0
    assert {each for each in elf.needed_symbols(objects) if "__aeabi_" not in each} <= LIBM


@pytest.mark.parametrize("name", ["inspect", "chibis-m", "approach"])
def test_each_bundled_craft_fits_a_small_microcontroller_by_its_landmarks(name):
    scenario = load_scenario(name)
    library = library_for(without_edges(scenario) if name == "chibis-m" else scenario)
    assert elf.code_bytes(library.objects.values()) < 512_000
    assert library.state_bytes + library.stack_bytes < 128_000


def test_a_mesh_and_its_search_fit_2_mb_of_flash_and_1_mb_of_ram_with_the_frame():
    library = library_for(load_scenario("markerless"))
    assert library.model_bytes < elf.code_bytes(library.objects.values()) < 2_000_000
    assert library.state_bytes + library.stack_bytes + library.pyramid_bytes + 640 * 480 < 1_000_000


@pytest.mark.parametrize("cpu", ON_EVERY_CPU)
def test_the_stack_that_is_stated_is_about_what_a_search_uses(cpu):
    library, (_, pixels) = library_for(scene(), cpu), next(scene().frames())
    cycle = EmulatedCycle(library)
    assert cycle.track(Frame(0, 0.0, 8), pixels.ravel()).status == "tracking"
    libm_bytes = 256
    assert 0.5 * library.stack_bytes < cycle.emulator.stack_bytes < library.stack_bytes + libm_bytes


def test_hints_and_deep_pixels_reach_the_tracker():
    deep = scene(sensor={"bits": 12})
    (truth, pixels), told = next(deep.frames()), deep.setup
    hints = tuple(
        Hint(name, *at) for name, at in zip(told.target.names, places(deep, truth), strict=True)
    )
    pose = EmulatedCycle(library_for(deep)).track(
        Frame(0, 0.0, 16, hints), pixels.ravel().view("u1")
    )
    own = Tracker(told.camera, told.target, orbit=told.orbit).step(pixels, 0.0, hints)
    assert pose.position_m == pytest.approx(own.position_m, abs=1e-9)
    assert pose.pixels == pytest.approx(own.pixels)


@pytest.mark.parametrize(
    "wrong",
    [
        {"bits": 12},
        {"t_s": np.nan},
        {"sun": (np.inf, 0, 0)},
        {"has_pose": True},
        {"has_pose": True, "position_m": (0, 0, 5), "quaternion": (np.nan, 0, 0, 0)},
        {"hint_count": 3},
        {"hint_count": 7},
        {"hint_count": 4, "hint_landmarks": (0, 1, 2, 2, 0, 0)},
        {"hint_count": 4, "hint_landmarks": (0, 1, 2, 6, 0, 0)},
        {"hint_count": 4, "hint_landmarks": (0, 1, 2, 3, 0, 0), "hint_pixels": 640},
    ],
    ids=str,
)
def test_a_frame_that_c_gets_wrong_is_refused_and_changes_nothing(wrong, inspecting):
    emulator, before = inspecting.emulator, inspecting.emulator.bytes_of("state").copy()
    emulator.bytes_of("frame")[:] = 0
    for name, value in ({"bits": 8} | wrong).items():
        emulator.variable("frame")[name] = value
    emulator.call("track")
    assert emulator.result == 1
    assert np.array_equal(emulator.bytes_of("state"), before)


@pytest.fixture(scope="module")
def inspecting():
    return EmulatedCycle(library_for(load_scenario("inspect")))


def test_readings_and_programs_are_refused_as_the_header_says():
    scenario = load_scenario("inspect")
    cycle = EmulatedCycle(library_for(scenario))
    readings = Readings(0, 1.0, (0, 0, 0), (0,) * len(scenario.carrier.wheels.axes))
    with pytest.raises(InputError, match="not finite"):
        cycle.control(replace(readings, gyro_rad_s=(np.nan, 0, 0)))
    assert cycle.control(readings).state == "safe"
    with pytest.raises(InputError, match="times must increase"):
        cycle.control(replace(readings, t_s=0.5))
    cycle.control(replace(readings, t_s=0.6))
    with pytest.raises(InputError, match="until attitude and orbit are known"):
        cycle.load(scenario.timeline)
    cycle.resume(scenario.timeline)
    assert (cycle.has_program, +cycle.faults) == (True, {"time_jumps": 1})
    cycle.abort()
    assert not cycle.has_program


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it runs the x86-64 library")
def test_the_manuals_c_program_tracks_as_python_does(peewit, tmp_path):
    built = json.loads(
        peewit("build", "separation", "--cpu=x86-64", "--out=flight", "--json").stdout
    )
    assert built["state_bytes"] > built["stack_bytes"] > 0
    folder, short = tmp_path / "flight", scene(duration_s=0.5)
    sources, shared = (EXAMPLES / "flight.c", folder / "libpeewit.a"), folder / "a.so"  # as in cFS
    subprocess.run(["cc", *C_FLAGS, "-I", folder, *sources, "-lm", "-o", folder / "a"], check=True)
    subprocess.run(["cc", "-shared", "-fPIC", "-I", folder, *sources, "-o", shared], check=True)
    frames = [pixels for _, pixels in short.frames()]
    printed = subprocess.check_output(folder / "a", input=np.array(frames).tobytes())
    tracker = Tracker(short.camera, short.setup.target, orbit=short.setup.orbit)
    own = [[k, *tracker.step(pixels, k / 30).position_m] for k, pixels in enumerate(frames)]
    assert np.loadtxt(printed.splitlines()) == pytest.approx(np.array(own), abs=1e-9)


def test_a_camera_and_a_target_give_a_tracker_alone_and_an_earlier_build_is_replaced(
    clip, tmp_path
):
    hil.build("strips", tmp_path, cpu="cortex-m7")
    assert "peewit_track(" not in (tmp_path / "peewit.h").read_text()
    hil.build(None, tmp_path, cpu="Cortex_M7", camera=clip["camera"], target=clip["target"])
    header = (tmp_path / "peewit.h").read_text()
    assert ("peewit_track(" in header, "peewit_control(" in header) == (True, False)


@pytest.mark.parametrize(
    ("scenario", "keys", "reason"),
    [
        ("strips", {"cpu": "cortex-m4"}, "did you mean 'cortex-m7'"),
        (None, {}, "give a scenario, or --camera"),
        ("strips", {"camera": "60deg"}, "or else --camera"),
        ("strips", {"bundle": True}, "nothing built in"),
        (None, {"bundle": True}, "needs Linux"),
        ("strips", {}, "peewit.h: it is already there"),
    ],
)
def test_a_build_that_is_refused_leaves_the_folder_alone(scenario, keys, reason, tmp_path):
    (tmp_path / "peewit.h").write_text("mine")
    with pytest.raises(InputError, match=reason):
        hil.build(scenario, tmp_path, **{"cpu": "cortex-m7"} | keys)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("peewit.h", "mine")]
