"""The page shows what was measured, and says what was not."""

import re

import numpy as np
import pytest

from hil.formats.results.poses import true_pose
from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate
from onboard.interface.messages import Pose
from onboard.interface.telemetry import Timing
from tests.support.reports import chart_titles, decoded, page_of, text_of, unrendered, webm_of

FAULT = {"fault": [{"kind": "repeat", "start_s": 0}]}


def source_of(name="separation", **changes):
    source = simulate(load_scenario(name, duration_s=0.3, changes=changes))
    return unrendered(source) if source.footage else source


def exact(step):
    return true_pose(step.number, step.frame.truth), Timing(step.number, 50_000, 0)


def assert_tidy(page):
    assert not re.search(
        r"(?i)\b(nan|none|inf)\b", re.sub(r"(?s)<(style|svg).*?</\1>|<.*?>", "", page)
    )
    assert not re.search(r'(src|href)="(?!data:)', page)
    for chart in re.findall(r"(?s)<svg.*?</svg>", page):
        assert re.search(r'class="(line|dots|bars) \w+" d="M', chart)
        assert not re.search("nan|inf", chart)


def test_software_that_sends_only_a_pose_gets_only_the_plots_of_a_pose(tmp_path):
    def only_the_pose(history):
        history["state"][:, 7:] = history["cpu_s"][:] = np.nan
        history["processing_s"][:] = 50e-6

    page = page_of(tmp_path, source_of(), exact, only_the_pose)
    assert_tidy(page)
    errors = [f"Position {axis}, mm" for axis in "xyz"] + [f"Attitude {axis}, °" for axis in "xyz"]
    estimates = ["Position, m", "Turn since the first pose, °"]
    assert chart_titles(page) == [*errors, *estimates, "Latency, ms"]
    assert text_of(page, "consistency").count("not measured") == 4
    for name in ("Velocity and rate", "Landmarks in the fit", "Residual RMS"):
        assert f"{name}: not measured" in page
    for name in ("Onboard machine", "CPU", "Memory"):
        assert f"<th>{name}</th><td>not measured" in page


@pytest.mark.parametrize("name", ["separation", "inspect"])
def test_a_run_with_no_answer_has_its_video_and_no_plot_of_an_answer(name, tmp_path):
    source = source_of(name, **FAULT)
    page = page_of(tmp_path, source, lambda step: ())
    assert_tidy(page)
    assert not [title for title in chart_titles(page) if re.match("Position|Latency", title)]
    assert "<th>Latency</th><td>not measured" in page
    assert len(decoded(webm_of(page))) == source.count


@pytest.mark.parametrize("count", [0, 1])
def test_a_run_that_ended_at_once_has_a_page(count, tmp_path):
    source = source_of(**FAULT)
    page = page_of(tmp_path, source, exact, steps=list(source.steps())[:count])
    assert_tidy(page)
    assert ("<video" in page) == bool(count)


@pytest.mark.parametrize(
    "odd",
    [
        {"landmarks": (0, 2, 99)},
        {"landmarks": (0, 1), "pixels": ((1e200, -1e200),)},
        {"position_m": (0.0, 0.0, 1e-12), "landmarks": (0, 1, 2, 3)},
    ],
)
def test_an_odd_pose_is_drawn_as_far_as_it_can_be(odd, tmp_path):
    def answer(step):
        state = {"position_m": (0.0, 0.0, 3.0), "quaternion": (1.0, 0.0, 0.0, 0.0)} | odd
        return (Pose(step.number, step.t_s, "tracking", **state),)

    assert len(decoded(webm_of(page_of(tmp_path, source_of(), answer, last_tracked=None)))) == 9


def test_errors_beyond_three_sigma_are_marked_and_counted(tmp_path):
    def with_errors(history):
        history["sigma"][:, :6] = 1e-3
        history["state"][4, 1] += 8e-3

    page = page_of(tmp_path, source_of(), exact, with_errors)
    table = text_of(page, "consistency")
    assert "Position 3.70% 1 of 27 8.0σ at frame 4 more than chance" in table
    assert re.search(r"Attitude 0.00% 0 of 27 .* within chance Velocity not measured", table)
    assert re.findall(r'class="flags red" d="M(\d+) ', page) == ["500"]
    assert page.count('<tr class="fail">') == 1
