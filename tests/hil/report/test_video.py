"""The page's video is bounded in frames, size and bytes, whatever the footage."""

import numpy as np
import pytest

from hil.formats.footage.frames import CameraFrame, Footage
from hil.report import video
from hil.report.annotate import MEASURED
from hil.report.gallery import MOST_STILLS
from hil.scenarios.file import load_scenario
from hil.sources.footage import FootageSource
from hil.sources.source import RunSpec
from onboard.interface.camera import Camera
from onboard.interface.messages import Configure, Pose
from tests.support.reports import decoded, gallery_of


def source_of(pictures):
    height, width = pictures[0].shape
    frames = [CameraFrame(k, k / 30, pixels) for k, pixels in enumerate(pictures)]
    camera = Camera(width, width, width / 2, height / 2, width, height)
    footage = Footage("made", width, height, 30, None, lambda: iter(frames))
    setup = Configure(camera, load_scenario("separation").target)
    return FootageSource(RunSpec("made"), footage, setup)


def video_of(source, **answering):
    return video.video_of(gallery_of(source, **answering).stills(), source.setup)


def noise(count, shape):
    return list(np.random.default_rng(1).integers(0, 256, (count, *shape), np.uint8))


@pytest.mark.parametrize("count", [1, 300, 301, 599, 600, 601, 1500])
def test_the_frames_kept_are_evenly_spread_from_the_first_to_the_last(count):
    kept = [each.frame for each in gallery_of(source_of(noise(count, (16, 16)))).stills()]
    assert min(count, MOST_STILLS // 2) <= len(kept) <= MOST_STILLS
    assert (kept[0], kept[-1]) == (0, count - 1)
    assert len(set(np.diff(kept[:-1]))) <= 1


def test_large_deep_frames_are_shrunk_and_their_marks_stay_in_place():
    def answer(step):
        state = {"position_m": (0, 0, 9), "quaternion": (1, 0, 0, 0), "landmarks": (0,)}
        return (Pose(step.number, step.t_s, "tracking", **state, pixels=((1500, 900),)),)

    [picture] = decoded(
        video_of(source_of([np.zeros((1083, 1920), np.uint16)]), answer=answer).webm
    )
    assert picture.shape == (362, 640, 3)
    circle = np.argwhere(picture[280:320, 480:520, 1] > MEASURED[1] / 3)
    assert circle.min(axis=0) == pytest.approx((14, 14), abs=2)  # 6 px from row 300, column 500


def test_frames_are_left_out_to_keep_within_the_cap(monkeypatch):
    monkeypatch.setattr(video, "MOST_BYTES", 60_000)
    made = video_of(source_of(noise(30, (120, 160))))
    assert len(made.webm) <= 60_000
    assert 1 < len(decoded(made.webm)) == len(made.stills) < 30
    assert (made.stills[0].frame, made.stills[-1].frame) == (0, 29)


@pytest.mark.trial
def test_the_cap_holds_for_full_frames_of_pure_noise():
    made = video_of(source_of(noise(300, (640, 640))))
    print(f"{len(made.stills)} frames in {len(made.webm):,} bytes")
    assert len(made.webm) <= 3e6
    assert len(decoded(made.webm)) == len(made.stills)
