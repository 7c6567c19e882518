"""The runner's own duties: order, newest-frame dropping, telemetry, silence and saved orders."""

import itertools
from typing import get_args

import numpy as np
import pytest

from groundsim.scenes.world import World
from hil.sources.simulation import closed_loop
from onboard import InputError
from onboard.interface.control import Abort, Commands
from onboard.interface.messages import Frame, Hello, Pose, Question, Ready, Refusal
from onboard.interface.telemetry import Counters, Halt, Health, Poll, Timing
from onboard.runtime.runner import MAX_SUPERSEDED
from onboard.runtime.store import Store
from tests.support.flight_software import QueuedRunner
from tests.support.flights import mission, program
from tests.support.markerless import without_edges
from tests.support.scenes import scene

SETUP = without_edges(scene("chibis-m")).setup
BLANK = np.zeros((480, 720), np.uint8)


@pytest.fixture
def software():
    software = QueuedRunner()
    assert software.ask(SETUP) == Ready()
    return software


@pytest.fixture
def clock(monkeypatch):
    """The runner's wall clock, as a list of one time."""
    now = [0.0]
    monkeypatch.setattr(
        "onboard.runtime.runner.time",
        type("time", (), {"monotonic": lambda: now[0], "process_time": float}),
    )
    return now


def flight(count):
    scenario = mission("strips", strips=None, program=program(("nadir", 100.0)))
    steps = itertools.islice(closed_loop(World(scenario)), count)
    return scenario.equipment, [message for step in steps for message in step.messages()]


def exhaust_memory(*_):
    return np.empty(1 << 60, np.uint8)


@pytest.mark.parametrize("place", ["runner.np.ones", "cycle.tracker_for"])
def test_a_camera_that_does_not_fit_in_memory_is_refused_and_changes_nothing(
    software, monkeypatch, place
):
    with monkeypatch.context() as patch:
        patch.setattr(f"onboard.runtime.{place}", exhaust_memory)
        assert "out of memory" in software.ask(scene("tumble").setup).reason
    assert isinstance(software.ask(Frame(0, 0.0, 8), BLANK), Pose)


def test_a_frame_that_exhausts_memory_is_refused(software, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("onboard.runtime.cycle.Estimator.take", exhaust_memory)
        assert "out of memory" in software.ask(Frame(0, 0.0, 8), BLANK).reason
    assert isinstance(software.ask(Frame(1, 0.1, 8), BLANK), Pose)


def test_a_refused_frame_leaves_the_module_working():
    software = QueuedRunner()
    assert "before any Configure" in software.ask(Frame(0, 0.0, 8), BLANK).reason
    assert software.ask(SETUP) == Ready()
    assert software.ask(Frame(0, 0.0, 16), BLANK) == Refusal("frame 0 has 345600 bytes, not 691200")
    assert "more than the camera has" in software.ask(Frame(0, 0.0, 16), np.tile(BLANK, 3)).reason
    assert software.ask(Frame(1, 0.1, 8), BLANK) == Pose(1, 0.1, "searching")


def test_of_frames_that_queue_only_the_newest_is_worked_on_and_the_rest_are_counted(software):
    for k in range(10):
        software.post(Frame(k, k / 30, 8), BLANK)
    *passed_over, pose, timing = software.answers()
    assert [each.cause for each in passed_over] == ["superseded"] * 9
    assert (pose.frame, timing.dropped) == (9, 9)
    assert software.ask(Poll()).counters == Counters(superseded=9)


def test_in_a_backlog_of_frames_and_readings_only_frames_are_passed_over(software):
    equipment, readings = flight(4)
    software.ask(equipment)
    for each in readings:
        software.post(each)
        software.post(Frame(each.cycle, each.t_s, 8), BLANK)
    kinds = [type(each) for each in software.answers() if not isinstance(each, Timing)]
    assert kinds == [Commands, Refusal] * 3 + [Commands, Pose]


def test_an_endless_flood_still_gets_answers(software):
    for k in range(200):
        software.post(Frame(k, k / 30, 8), BLANK)
    answered = [each.frame for each in software.answers() if isinstance(each, Pose)]
    assert max(np.diff([-1, *answered])) == MAX_SUPERSEDED + 1


def test_a_queued_frame_is_answered_before_the_order_behind_it(software):
    software.post(Frame(0, 0.0, 8), BLANK)
    software.post(SETUP)
    assert [type(each) for each in software.answers()] == [Pose, Timing, Ready]


def test_a_numbered_message_is_carried_out_once_and_gaps_are_counted(software):
    answers = [software.ask(SETUP, number=number) for number in (1, 1, 4, 3, 5)]
    assert [getattr(each, "cause", "done") for each in answers] == [
        *("done", "stale", "done", "stale", "done")
    ]
    assert software.ask(Poll()).counters == Counters(stale=2, missing=2)
    software.ask(Hello("a new peer"), number=1)
    assert software.ask(SETUP, number=2) == Ready()


def test_the_stages_add_up_to_the_processing_time():
    nanoseconds = itertools.count(step=1000)
    software = QueuedRunner(clocks=(nanoseconds.__next__, lambda: 0))
    software.ask(SETUP)
    software.post(Frame(0, 0.0, 8), BLANK)
    assert software.answers()[1] == Timing(0, 4000, 0, (1000, 1000, 1000, 0, 1000), cpu_ns=0)


@pytest.mark.parametrize("lockstep", [False, True])
def test_silence_halts_the_actuators_once_and_health_comes_each_second(lockstep, clock):
    software, (equipment, messages), heard = QueuedRunner(), flight(3), []
    software.ask(Hello("test", lockstep))
    for message in (equipment, *messages):
        software.ask(message)
    for clock[0] in (0.49, 0.51, 0.9, 1.1, 1.5, 2.2):
        software.runner.step(0)
        heard += [(clock[0], type(each)) for each in software.answers()]
    assert heard == ([] if lockstep else [(0.51, Halt), (1.1, Health), (2.2, Health)])


def states_after_restart(folder, messages):
    software = QueuedRunner(store=Store(folder))
    software.runner.resume()
    answers = [software.ask(message) for message in messages]
    assert all(isinstance(each, Commands) for each in answers)
    assert software.ask(Poll()).counters.restarts == 1
    return [state for state, _ in itertools.groupby(each.state for each in answers)]


def test_a_restart_holds_safe_and_then_flies_the_program_unless_it_was_aborted(tmp_path):
    software, (equipment, messages) = QueuedRunner(store=Store(tmp_path)), flight(40)
    for message in (equipment, *messages[:15]):
        assert not isinstance(software.ask(message), Refusal)
    assert states_after_restart(tmp_path, messages[20:]) == ["safe", "running"]
    software.ask(Abort())
    assert states_after_restart(tmp_path, messages[20:]) == ["safe"]


def test_a_save_that_is_cut_off_leaves_the_old_orders_and_is_counted(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    software = QueuedRunner(store=Store(tmp_path))
    software.ask(SETUP)
    monkeypatch.setattr("os.fsync", full)
    assert software.ask(scene().setup) == Ready()
    assert Store(tmp_path).load() == [SETUP]
    assert software.ask(Poll()).counters.failed_saves == 1


def test_saved_orders_that_are_cut_or_garbled_anywhere_are_never_taken_up(tmp_path):
    store = Store(tmp_path)
    store.save([flight(0)[0]])
    whole = store.path.read_bytes()
    for place in range(len(whole)):
        for damaged in (
            whole[:place],
            whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :],
        ):
            store.path.write_bytes(damaged)
            with pytest.raises(InputError):
                store.load()


def test_every_question_of_the_protocol_has_a_handler_and_an_answer_has_none(software):
    assert software.runner._dispatch_table().keys() == set(get_args(Question))
    assert software.ask(Ready()) == Refusal("the module takes no Ready message")


def test_a_file_that_is_set_aside_never_replaces_another(tmp_path):
    store = Store(tmp_path)
    for text in ("first", "second", "third"):
        store.path.write_text(text)
        store.set_aside()
        if text == "second":
            (tmp_path / "orders.msgpack.unused-1").unlink()
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["second", "third"]
