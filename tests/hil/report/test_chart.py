"""A plot puts values where its ticks say, and stays small however long the run."""

import numpy as np

from hil.report.chart import Series, TimeAxis

TIME = TimeAxis(10.0, 20.0)


def test_a_line_passes_through_its_ticks_and_breaks_where_a_value_is_unknown():
    chart = TIME.chart("", Series("line", [10, 12, 14, 16], [0, 1, np.nan, 4]), span=(0, 4))
    assert chart.shapes[0].path == "M0 1000 200 750h.01M600 0h.01"
    assert (75, "1") in chart.ticks
    assert (20, "12") in TIME.ticks


def test_a_logarithmic_scale_spaces_decades_evenly():
    chart = TIME.chart("", Series("dots", [10, 15, 20], [0.1, 0, 1000]), span=(-1, 3), log=True)
    assert chart.shapes[0].path == "M0 1000h.01M1000 0h.01"
    assert chart.ticks[:3] == [(100, "0.1"), (75, "1"), (50, "10")]


def test_a_long_run_keeps_its_one_spike_in_a_path_of_bounded_length():
    t_s, values = np.linspace(10, 20, 200_001), np.random.default_rng(1).random(200_001)
    values[100_000] = 2
    series = (Series(style, t_s, values) for style in ("line", "dots"))
    line, dots = (shape.path for shape in TIME.chart("", *series, span=(0, 2)).shapes)
    assert " 500 0 " in line
    assert "M500 0h" in dots
    assert len(line) < 20_000
    assert len(dots) < 130_000
