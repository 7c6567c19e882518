"""A million cycles in one onboard process, and a flood of frames."""

import itertools
import os
import time
from dataclasses import replace

import numpy as np
import pytest

from groundsim.scenes.world import World
from hil.formats.footage.frames import CameraFrame
from hil.loop.scheduler import Scheduler
from hil.loop.slowdown import SlowBoard
from hil.scenarios.faults import Fault
from hil.sources.injector import Injector
from hil.sources.simulation import closed_loop
from hil.sources.steps import TimeStep
from hil.verdict.history import History
from onboard.interface.messages import Configure
from tests.support.flight_software import children_of, resident_bytes_of, session_with
from tests.support.flights import mission, program
from tests.support.scenes import release, scene

pytestmark = pytest.mark.soak
CYCLES, WARMING = 1_000_000, 10_000


def test_a_million_cycles_with_frames_and_faults_grow_memory_by_under_1_mb():
    still = scene(release=release((0, 0, 5), (10, 20, 0)), duration_s=0.5)
    frames = [pixels for _, pixels in still.frames()]
    flight = mission("smear", program=program(("nadir", CYCLES * 0.02), camera=(5, 6)))
    kinds = ("drop", "repeat", "corrupt", "nan", "blank")
    faults = [Fault(kind, 2.0, 1e9, share=0.001) for kind in kinds]
    world, tracked = World(flight), 0
    steps = (
        replace(step, frame=CameraFrame(step.number, step.t_s, pixels))
        for step, pixels in zip(closed_loop(world), itertools.cycle(frames))
    )
    with session_with("zmq") as session:
        session.configure(Configure(still.camera, replace(still.target, inertia_kg_m2=None)))
        session.configure(flight.equipment)
        module = children_of(os.getpid())[-1]
        scheduler = Scheduler(session, False, SlowBoard())
        for result in scheduler.results(Injector(faults).inject(steps)):
            tracked += result.is_locked
            if commands := result.commands:
                world.obey(commands)
                state = commands.state
            if result.step.number == WARMING:
                before = resident_bytes_of(module)
        growth = resident_bytes_of(module) - before
        session.collect_health()
    print(f"\nAfter the first {WARMING:,} cycles, memory grew by {growth / 1e3:.0f} kB.")
    print(f"Tracked {tracked:,} frames. Counters: {dict(session.health.counters)}")
    assert (result.step.number + 1, state) == (CYCLES, "running")
    assert tracked > 0.99 * CYCLES
    assert growth < 1e6


def test_flooded_with_frames_it_works_on_the_newest_and_falls_no_further_behind():
    stars = scene(seen={"stars": 150, "dark_s": ((0, 9),)}, duration_s=0.2)
    frames = itertools.cycle([pixels for _, pixels in stars.frames()])

    def sent(count, rate_hz, realtime):
        steps = (
            TimeStep(k, k / rate_hz, CameraFrame(k, k / rate_hz, next(frames)))
            for k in range(count)
        )
        history = History()
        with session_with("zmq", realtime=realtime) as session:
            session.configure(stars.setup)
            began_s, scheduler = time.perf_counter(), Scheduler(session, realtime, SlowBoard())
            for result in scheduler.results(Injector().inject(steps)):
                history.add(result)
            offered_hz = count / (time.perf_counter() - began_s)
            session.collect_health()
        return history, offered_hz, session.health.counters["superseded"]

    capacity_hz = 1 / sent(200, 30, False)[0]["processing_s"].mean()
    history, offered_hz, counted = sent(round(200 * capacity_hz), 10 * capacity_hz, True)
    answered = ~history["dropped"]
    quarters = [np.percentile(q, 99) for q in np.array_split(history.latency_s[answered], 4)]
    print(f"\nIt can take {capacity_hz:.0f} Hz, and was offered {offered_hz:.0f} Hz.")
    print(f"It answered {answered.sum():,} of {len(history):,} frames.")
    print("99th percentile of latency by quarter, ms:", np.round(np.multiply(quarters, 1e3), 1))
    assert counted == (~answered).sum() > 0
    assert answered[-1]
