"""No camera is attached here, so OpenCV is given a video file, and a stand-in for a driver."""

import threading
from contextlib import closing

import numpy as np
import pytest

import hil
from onboard import InputError
from onboard.interface.messages import Configure, Pose
from onboard.runtime.capture import Capture
from tests.support.flight_software import QueuedRunner


class Driver:
    """Gives ten frames at once, each filled with its number, and then waits."""

    def __init__(self):
        self.count, self.drained, self.unplugged = -1, threading.Event(), threading.Event()
        self.isOpened, self.release = lambda: True, lambda: None

    def grab(self):
        self.count += 1
        if self.count == 10:
            self.drained.set()
            self.unplugged.wait()
        return self.count < 10

    def retrieve(self):
        return True, np.full((4, 4, 3), self.count, np.uint8)


def test_a_slow_reader_gets_the_newest_frame_and_hears_of_an_unplugging(monkeypatch):
    driver = Driver()
    monkeypatch.setattr("cv2.VideoCapture", lambda _: driver)
    with closing(Capture("0")) as camera:
        driver.drained.wait()
        newest = camera.take(60)
        assert (newest.frame, newest.pixels.tolist()) == (9, [[9] * 4] * 4)
        assert camera.take(0) is None
        driver.unplugged.set()
        with pytest.raises(InputError, match="stopped giving frames"):
            camera.take(60)


def test_a_missing_camera_is_named(peewit, tmp_path):
    done = peewit(
        "onboard", "--link=tcp://127.0.0.1:*", "--no-realtime", "--capture", tmp_path / "video9"
    )
    assert done.returncode == 2
    assert "cannot open the camera" in done.stderr


def test_the_flight_program_tracks_what_opencv_captures(clip):
    bench = QueuedRunner()
    bench.ask(Configure(hil.load_camera(clip["camera"]), hil.load_target(clip["target"])))
    with closing(Capture(str(clip["video"]))) as camera, pytest.raises(InputError, match="stopped"):
        bench.runner.serve_camera(camera, lambda: True)
    heard = bench.answers()
    poses = [each for each in heard if isinstance(each, Pose)]
    assert (poses[-1].frame, poses[-1].status) == (29, "tracking")
    assert len(poses) + heard[-1].dropped == 30
    assert poses[-1].position_m[2] == pytest.approx(3 + 0.4 * 29 / 30, abs=0.01)
