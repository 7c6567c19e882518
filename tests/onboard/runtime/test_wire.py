"""The kernels that read and write messages, against the general codec."""

import itertools
import random
from dataclasses import replace

import msgpack
import numpy as np
import pytest

from hil.scenarios.file import load_scenario
from hil.sources.simulation import simulate
from hil.sources.source import setups_of
from onboard import InputError
from onboard.interface.control import Commands, OrbitFix, Readings, StarFix
from onboard.interface.messages import Frame, Hello, Pose
from onboard.interface.telemetry import Timing
from onboard.link.codec import decode, encode, seal
from onboard.runtime.wire.codec import PlainCodec
from onboard.runtime.wire.reading import OTHER, READINGS
from tests.support.flight_software import QueuedRunner
from tests.support.fuzzing import mutated_bytes, mutated_tree
from tests.support.painting import board
from tests.support.scenes import release, scene, target_of

FIXES = StarFix(0.5, (0.6, 0.0, 0.8, 0.0)), OrbitFix(0.25, (7e6, 0.0, 1.0), (0.0, 7.5e3, 2.0))
USUAL = [
    Frame(70_000, 1.5, 8),
    Frame(2**40, -3.0, 16, sun=(0.0, 1.0, 2.0)),
    Readings(200, 1, (0.1, 0.2, 0.3), (0, 1.5, 2.5)),
    Readings(0, 2.5, (0.1, 0.2, 0.3), (0.5,) * 4, (1e-3, 2e-3, 3e-3), *FIXES, (1.0, 0.0, 0.0)),
]
DOTS = target_of(board(10, 15, 0.05, staggered=True), 0.012, None, normal=(0, 0, -1))


def as_read(codec, data):
    """The message and its number by the kernel, or None if it leaves them to the general codec."""
    kind, number = codec.read(data)
    frame, sensors = codec.inbox.frame, codec.inbox.sensors
    if kind == OTHER:
        return None
    if kind != READINGS:
        sun = tuple(frame.sun) if frame.sun.any() else None
        return Frame(int(frame.number), frame.t_s, 8 << int(frame.deep), (), sun), number
    star = fix = None
    if not np.isnan(sensors.star_s):
        star = StarFix(sensors.star_s, tuple(sensors.star))
    if not np.isnan(sensors.fix_s):
        fix = OrbitFix(sensors.fix_s, tuple(sensors.fix_position), tuple(sensors.fix_velocity))
    vectors = map(tuple, (sensors.gyro, sensors.wheels[: sensors.wheel_count], sensors.stage))
    sun = tuple(sensors.sun) if sensors.sun.any() else None
    return Readings(int(sensors.cycle), sensors.t_s, *vectors, star, fix, sun), number


@pytest.mark.parametrize("message", USUAL, ids=lambda each: type(each).__name__)
def test_a_usual_message_is_read_and_any_other_is_read_alike_or_left(message):
    codec, rng, data, taken = PlainCodec(), random.Random(0), encode(message, 300), 0
    assert as_read(codec, data) == as_read(codec, seal(data)) == (message, 300)
    assert [as_read(codec, seal(data)[:size]) for size in range(len(data) + 5)] == [None] * (
        len(data) + 5
    )
    for k in range(3000):
        tree = msgpack.unpackb(data)
        changed = mutated_bytes(data, rng) if k % 2 else msgpack.packb(mutated_tree(tree, rng))
        changed = mutated_bytes(seal(data), rng) if k % 10 == 0 else changed
        if found := as_read(codec, changed):
            assert decode(changed) == found
            taken += 1
    assert taken > 30


@pytest.mark.parametrize(
    "wrong",
    [
        {"t_s": 2e10},
        {"gyro_rad_s": [100, 1, 0]},
        {"gyro_rad_s": [0, 0]},
        {"wheels_n_m_s": [2e6, 0, 0]},
        {"stage": [0, float("nan"), 0]},
        {"sun": [0, 0, 0]},
        {"sun": [1e-101, 0, 0]},
        {"star": {"t_s": 0, "quaternion": [1.002, 0, 0, 0]}},
        {"star": {"quaternion": [1, 0, 0, 0]}},
        {"star": {"t_s": float("inf"), "quaternion": [1, 0, 0, 0]}},
        {"fix": {"t_s": 0, "position_m": [0, 0, 0], "velocity_m_s": [1, 0, 0]}},
        {"fix": {"t_s": 0, "position_m": [7e6, 0, 0]}},
        {"cycle": 1.0},
        {"cycle": True},
    ],
    ids=str,
)
def test_readings_that_are_refused_are_never_plain(wrong):
    *envelope, fields = msgpack.unpackb(encode(USUAL[3]))
    data = msgpack.packb([*envelope, fields | wrong])
    assert as_read(PlainCodec(), data) is None
    with pytest.raises(InputError):
        decode(data)


@pytest.mark.parametrize(
    ("scenario", "steps"),
    [
        (lambda: load_scenario("inspect"), 12),
        (lambda: load_scenario("smear"), 400),
        (lambda: load_scenario("strips"), 150),
        (lambda: scene(seen={"dark_s": ((0, 0.05), (0.2, 1))}), 10),
        (lambda: scene(target=DOTS, release=release((0, 0, 2.5), (10, 20, 5))), 4),
    ],
    ids=["inspect", "smear", "strips", "a gap", "150 dots"],
)
def test_kernels_answer_in_the_very_bytes_of_the_general_codec(scenario, steps, monkeypatch):
    source, (plain, general), kinds = simulate(scenario()), (QueuedRunner(), QueuedRunner()), set()
    monkeypatch.setattr(general.runner, "_answer_plain", lambda *_: False)
    for software, setup in itertools.product(
        (plain, general), [Hello("", True), *setups_of(source)]
    ):
        software.ask(setup)
    monkeypatch.setattr(plain.runner._cycle, "track", None)
    monkeypatch.setattr(plain.runner._cycle, "control", None)
    for step in itertools.islice(source.steps(), steps):
        for software, sent in itertools.product((plain, general), step.transactions):
            software.post(sent.data, sent.pixels)
            software.runner.step(0)
        for (ours, _), (theirs, _) in zip(plain.link.outbox, general.link.outbox, strict=True):
            (answer, number), (other, _) = decode(ours), decode(theirs)
            kinds.add(type(answer))
            times = {k: getattr(answer, k) for k in vars(answer) if k.endswith("_ns")}
            assert ours == encode(replace(other, **times), number)
            assert number == decode(theirs)[1]
            if isinstance(answer, Commands):
                source.actuate(answer, step.t_s, 0.0)
        plain.link.outbox.clear()
        general.link.outbox.clear()
    assert Timing in kinds
    assert kinds & {Pose, Commands}
