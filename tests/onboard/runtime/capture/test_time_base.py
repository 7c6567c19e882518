"""Frames and readings on one time base, with clocks that the tests set."""

import itertools
from collections import Counter, deque

import numpy as np
import pytest

from groundsim.scenes.world import World
from hil.scenarios.file import load_scenario
from hil.sources.simulation import closed_loop
from onboard.interface.control import Commands
from onboard.interface.messages import Frame, Pose
from onboard.interface.telemetry import CameraState, Snapshot, Timing, Watch
from onboard.runtime.capture.clocks import FrameClock, ReadingsClock
from onboard.runtime.capture.device import Shot
from onboard.runtime.capture.feed import Feed
from onboard.runtime.capture.handover import Captured
from tests.support.flight_software import QueuedRunner
from tests.support.scenes import scene

BOOTED_S = 5000.0  # the monotonic clock, at the start


class Board:
    """A runner whose camera and monotonic clock are the test's."""

    state, faults, superseded, bell = CameraState("camera"), Counter(), 0, 0

    def __init__(self, period_s):
        self.period_s, self.now_s, self._clock, self._newest = (
            period_s,
            BOOTED_S,
            FrameClock(),
            None,
        )
        self.software = QueuedRunner(feed=Feed(self, lambda: self.now_s))

    def ask_for(self, size):
        pass

    def take(self):
        newest, self._newest = self._newest, None
        return newest

    def at(self, t_s):
        """What it sends by then."""
        self.now_s = BOOTED_S + t_s
        self.software.runner.step(0)
        return self.software.answers()

    def deliver(self, sequence, exposed_s, pixels, at_s):
        shot = Shot(sequence, round(1e9 * (BOOTED_S + exposed_s)), pixels, is_measured=True)
        stamp = self._clock.stamp(shot, round(1e9 * (BOOTED_S + at_s)), self.period_s)
        self._newest = Captured(stamp, pixels)
        return self.at(at_s)


def stamps(clock, *frames, period_s=0.1):
    """Of (sequence, the device's time, arrival), as (frame, camera_s, exposed_s)."""
    shots = [(Shot(k, t and round(1e9 * t), None), round(1e9 * at)) for k, t, at in frames]
    return [tuple(np.round(clock.stamp(*each, period_s), 6).tolist()) for each in shots]


def test_numbers_and_times_carry_on_when_a_camera_is_reopened():
    clock = FrameClock()
    assert stamps(clock, (0, 50.0, 50.03), (2, 50.2, 50.29)) == [(0, 0, 50), (2, 0.2, 50.2)]
    clock.restart()
    assert stamps(clock, (0, 53.2, 53.23), (1, 53.3, 53.33)) == [(32, 3.2, 53.2), (33, 3.3, 53.3)]


def test_a_counted_clock_keeps_its_pace_through_jitter_and_catches_up_after_a_long_stall():
    arrivals = (0, 0.0, 50.02), (1, 0.1, 50.1), (2, 0.2, 50.26), (3, 0.3, 55.2), (4, 0.4, 55.31)
    assert stamps(FrameClock(), *arrivals) == [
        *((0, 0, 50.02), (1, 0.1, 50.1), (2, 0.2, 50.2)),
        *((52, 5.2, 55.2), (53, 5.3, 55.3)),
    ]


def test_times_increase_whatever_the_device_says():
    arrivals = [(k, t, 50 + 0.1 * k) for k, t in enumerate((9e8, 9e8, 4e8, None, 49.0, 9e8))]
    assert (np.diff(np.array(stamps(FrameClock(), *arrivals))[:, :2], axis=0) > 0).all()


def test_the_readings_clock_is_known_to_within_the_least_delay_as_it_drifts_and_jumps():
    clock, rng = ReadingsClock(), np.random.default_rng(3)
    assert clock.time_of(0.0) is None
    for k in range(3000):
        now_s = 700 + 0.1 * k
        theirs_s = (8e8 if k < 1000 else 5.0 if k < 2000 else 1e4) + now_s * (1 - 100e-6)
        clock.add(theirs_s, now_s + 0.001 + rng.uniform(0, 0.005) + 0.3 * (k % 50 == 49))
        if k % 1000 > 20:
            assert -0.003 < clock.time_of(now_s) - theirs_s < 0


def test_with_no_frames_it_coasts_a_pose_for_each_period_and_then_takes_up_the_target_again():
    scenario, board, heard = scene("tumble", duration_s=2), Board(1 / 30), []
    board.software.ask(scenario.setup)
    truths = []
    for k, (truth, pixels) in enumerate(scenario.frames()):
        truths.append(truth)
        if 20 <= k < 50:
            heard += board.at(truth.t_s + 0.021)
        else:
            heard += board.deliver(k, truth.t_s, None if k == 10 else pixels, truth.t_s + 0.02)
    poses = {each.frame: each for each in heard if isinstance(each, Pose)}
    coasting = [frame for frame, pose in poses.items() if pose.status == "coasting"]
    assert coasting == [10, *range(20, 42)]  # it waits a quarter of a second for each
    assert [poses[k].status for k in (11, 50, 59)] == ["tracking"] * 3
    for frame in (10, 41, 59):
        assert poses[frame].t_s == pytest.approx(truths[frame].t_s, abs=1e-6)
        miss_m = np.abs(poses[frame].position_m - truths[frame].position_m)
        assert (miss_m < 4 * np.sqrt(np.take(poses[frame].covariance, [0, 6, 11]))).all()
    ages_ns = {each.frame: each.age_ns for each in heard if isinstance(each, Timing)}
    assert (ages_ns[9], ages_ns[10]) == (pytest.approx(20e6, abs=1e3), None)


def test_a_frame_that_comes_after_its_time_was_coasted_past_is_passed_over():
    scenario, board = scene(duration_s=0.1), Board(0.1)
    pixels = next(scenario.frames())[1]
    board.software.ask(scenario.setup)
    heard = board.deliver(0, 0.0, pixels, 0.0) + board.at(0.56)
    heard += board.deliver(1, 0.1, pixels, 0.57) + board.deliver(2, 0.6, pixels, 0.6)
    poses = [(each.frame, round(each.t_s, 6)) for each in heard if isinstance(each, Pose)]
    assert (poses, heard[-1].dropped) == ([(0, 0), (3, 0.3), (4, 0.6)], 1)


def test_a_snapshot_is_the_last_frame_and_a_frame_from_the_link_is_refused():
    scenario, board = scene(duration_s=0.1), Board(0.1)
    pixels, software = next(scenario.frames())[1], board.software
    assert "no camera" in QueuedRunner().ask(Snapshot()).reason
    assert software.ask(Watch()).setup_crc is None
    software.ask(scenario.setup)
    assert "no frame" in software.ask(Snapshot()).reason
    pose = board.deliver(0, 0.0, pixels, 0.0)[0]
    software.post(Snapshot())
    software.runner.step(0)
    assert software.link.outbox[0][1] is pixels
    assert [(each.pose, each.setup) for each in software.answers()] == [(pose, scenario.setup)]
    assert "its own camera" in software.ask(Frame(0, 1.0, 8), pixels).reason


def test_follow_works_from_a_camera_whose_frames_are_late_and_on_another_clock():
    """Each frame comes after the next readings, and the readings come with 5 ms of jitter."""
    scenario = load_scenario("inspect")
    world, board, rng = World(scenario), Board(0.1), np.random.default_rng(4)
    for setup in (scenario.view.setup, scenario.equipment):
        board.software.ask(setup)
    exposed, off_axis_deg, time_errors_s = deque(), [], []
    for step in itertools.islice(closed_loop(world), 150):
        board.at(step.t_s + 0.001 + rng.uniform(0, 0.005))
        answers = [board.software.ask(each) for each in (step.readings, step.program) if each]
        assert isinstance(answers[0], Commands)
        world.obey(answers[0])
        if step.number >= 10:  # so that the camera's own times start a second after the readings'
            exposed.append(step.frame)
        if len(exposed) > 1:
            frame = exposed.popleft()
            pose = board.deliver(frame.number, frame.t_s, frame.pixels, step.t_s + 0.03)[0]
            time_errors_s.append(pose.t_s - frame.t_s)
            x, y, z = frame.truth.position_m
            off_axis_deg.append(np.degrees(np.arctan2(np.hypot(x, y), z)))
    print(max(off_axis_deg[-50:]), min(time_errors_s), max(time_errors_s))
    assert -0.003 < min(time_errors_s) <= max(time_errors_s) < 0
    assert max(off_axis_deg[-50:]) < 0.05
