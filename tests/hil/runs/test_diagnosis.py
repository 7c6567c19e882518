"""What a user is told when the target is not found."""

import re
from dataclasses import replace

import cv2
import numpy as np
import pytest

import hil
from hil.formats.footage.frames import CameraFrame
from hil.runs.diagnosis import explain
from onboard import Region
from onboard.interface.messages import Configure
from tests.support.painting import View, pinhole, scattered
from tests.support.scenes import target_of

CAMERA, POINTS = pinhole(500, 400, 300), scattered(np.random.default_rng(2), 8, 0.8, 0.15)
TARGET = target_of(POINTS, 0.016, None)


def viewed(which=slice(None)):
    return View(CAMERA, TARGET, (0.2, -0.1, 0.4), (0, 0, 2), 100).discs(240, which)


def explained(view, target=TARGET, hints=(), mask=()):
    frame = CameraFrame(7, 0.0, view.frame(np.random.default_rng(0)), tuple(hints))
    return explain(Configure(CAMERA, target, mask=mask), frame)


@pytest.mark.parametrize(
    ("wrong", "advice"),
    [
        ({"target": target_of(POINTS, 0.16, None)}, "found if radius_m is left out"),
        ({"target": target_of(POINTS, 0.016, None, polarity="dark")}, 'polarity = "bright"'),
        ({"target": target_of(POINTS, 0.016, None, normal=(0, 0, 1))}, "without its normals"),
        ({"target": target_of(POINTS * (-1, 1, 1), 0.016, None)}, "as its mirror image"),
        ({"mask": (Region(0, 0, 400, 250),)}, "without the mask"),
    ],
)
def test_the_one_mistake_that_hides_the_target_is_named(wrong, advice):
    assert advice in explained(viewed(), **wrong)


@pytest.mark.parametrize(
    ("shown", "words"),
    [(0, "no spot of the target's polarity"), (3, "3 spots were seen.*A pose needs four")],
)
def test_too_few_spots_are_counted(shown, words):
    assert re.search(words, explained(viewed(slice(shown))))


def test_spots_of_another_craft_are_counted_and_hints_are_offered():
    other = target_of(scattered(np.random.default_rng(3), 8, 0.8, 0.15), 0.016, None)
    text = explained(viewed(), other)
    assert text.startswith("In frame 7, 8 spots were seen")
    assert "--hint" in text


def test_hints_at_which_there_is_no_spot_are_named():
    view = viewed(slice(2))
    text = explained(view, hints=view.hints([0, 1, 2, 3]))
    assert f"No spot is at the hints for {', '.join(TARGET.names[2:4])}," in text


def test_hints_that_contradict_each_other_are_said_to():
    view, order = viewed(), (3, 0, 5, 7, 1, 2, 4, 6)
    shuffled = [replace(each, name=TARGET.names[order[k]]) for k, each in enumerate(view.hints())]
    assert "The hints fit no pose" in explained(view, hints=shuffled)


@pytest.mark.parametrize(("polarity", "notices"), [("dark", 1), ("bright", 0)])
def test_track_gives_one_notice_and_only_if_nothing_was_found(polarity, notices, tmp_path, capsys):
    for number in range(3):
        cv2.imwrite(str(tmp_path / f"{number}.png"), viewed().frame(np.random.default_rng(number)))
    lines = (f"{x},{y},{z},{polarity}\n" for x, y, z in POINTS)
    (tmp_path / "target.csv").write_text("".join(["x_m,y_m,z_m,polarity\n", *lines]))
    hil.track(tmp_path, tmp_path / "poses.csv", camera="500px", target=tmp_path / "target.csv")
    assert capsys.readouterr().err.count("The target was not found") == notices
