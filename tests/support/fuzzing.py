"""Seeded mutations of real messages and packets, and what must hold whatever they are."""

import itertools
import random
import time
from dataclasses import replace

import msgpack
import numpy as np

from groundsim.camera.windows import read_out
from groundsim.scenes.world import World
from hil.sources.simulation import closed_loop
from onboard.interface.control import Abort
from onboard.interface.messages import Frame, Hello, Hint, Method, Read, Readout, Refusal, Region
from onboard.interface.telemetry import Poll, Watch
from onboard.link.codec import encode
from onboard.link.serial.delivery import HEADER, WINDOW, Delivery
from onboard.link.serial.framing import frame
from tests.support.flight_software import QueuedRunner
from tests.support.flights import mission, program
from tests.support.scenes import scene

NUMBERS = [0, 1, -1, 2, 16, 64, 65, 255, 2**31, -(2**63), 2**64 - 1, 0.5, -0.0, 1e-9, 5e-324]
NUMBERS += [1e-160, 1e9, -1e9, 1e30, 1e160, 9e299, -9e299, float("nan"), float("inf")]
OTHERS = [None, True, "", "follow", "tip", "fisheye", "é" * 99, b"x", [], {}, [[]], {"x": 1}]


class Sessions:
    """Whole conversations, so that a mutated order is also flown."""

    def __init__(self):
        seen, tips = scene(duration_s=0.2), scene("chibis-m").setup.target
        self.frames = [pixels for _, pixels in seen.frames()]
        masked = replace(seen.setup, mask=(Region(5, 5, 40, 40),))
        self.setups = [seen.setup, masked, replace(masked, target=tips)]
        self.setups += [replace(each, windows=True) for each in self.setups]
        self.setups += [replace(seen.setup, method=Method("paper"))]
        steps = ("nadir", 1.0, {"roll_deg": 0.01}), ("hold", 1.2), ("follow", 60.0)
        short = mission("strips", strips=None, program=program(*steps, camera=(0.7, 0.9)))
        self.flights = [
            [
                each.equipment,
                *(m for t in itertools.islice(closed_loop(World(each)), n) for m in t.messages()),
            ]
            for each, n in ((short, 16), (mission("smear"), 24), (mission("strips"), 16))
        ]
        self.hints = tuple(
            Hint(name, 100.0 + 90 * k, 240.0) for k, name in enumerate(seen.target.names)
        )

    def one(self, rng):
        sights = [
            (Frame(k, k / 30, 8, self.hints * (rng.random() < 0.05)), pixels)
            for k, pixels in enumerate(self.frames)
        ]
        flight = [(each, None) for each in rng.choice(self.flights)]
        mixed = [
            each
            for pair in itertools.zip_longest(flight[::-1], sights[::-1])
            for each in pair
            if each
        ]
        messages = [(rng.choice(self.setups), None), *mixed[::-1]]
        stray = rng.choice([Hello("x"), Abort(), Poll(), Watch(), Readout(0), Refusal("x")])
        messages.insert(rng.randrange(2 * len(messages)), (stray, None))
        return messages


def mutated_tree(node, rng):
    if isinstance(node, dict | list) and node and rng.random() < 0.93:
        node, key = (
            node.copy(),
            rng.choice(list(node) if isinstance(node, dict) else range(len(node))),
        )
        if rng.random() < 0.04:
            del node[key]
        elif rng.random() < 0.04 and isinstance(node, list):
            node += [node[key]] * rng.choice([1, 70])
        else:
            node[key] = mutated_tree(node[key], rng)
        return node
    if isinstance(node, int | float) and rng.random() < 0.9:
        scaled = node * rng.choice([-1, 1e-6, 0.1, 0.999, 10, 1e3, 1e8]) if abs(node) < 1e9 else 0
        return rng.choice([rng.choice(NUMBERS), type(node)(scaled)])
    return rng.choice(NUMBERS + OTHERS)


def mutated_bytes(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(data) + 1)
        data[place : place + rng.choice([0, 1, 1, 9])] = rng.randbytes(rng.choice([0, 1, 1, 4]))
    return bytes(data)


def mutated(message, rng):
    if rng.random() < 0.2:
        return mutated_bytes(encode(message), rng)
    *head, fields = msgpack.unpackb(encode(message))
    for _ in range(rng.choice([1, 1, 2, 4])):
        fields = mutated_tree(fields, rng)
    return msgpack.packb([*head, fields])


def fuzz_handler(seed, sessions):
    """Every message gets an answer that is itself in the protocol. Returns each one's CPU time."""
    rng, software, times = random.Random(seed), QueuedRunner(), []
    for message, pixels in sessions.one(rng):
        orders = type(message).__name__ in ("Configure", "Equip", "Program")
        data = mutated(message, rng) if rng.random() < (0.5 if orders else 0.1) else message
        began_s = time.process_time()
        answer = software.ask(data, pixels)
        if isinstance(answer, Refusal) and pixels is not None:
            answer = software.ask(data)  # it may be reading in windows
        while isinstance(answer, Read):
            sensor = np.zeros((8192, 8192), np.uint8)
            sensor[:480, :640] = 0 if pixels is None else pixels
            answer = software.ask(
                Readout(answer.frame), read_out(sensor, answer.windows, answer.binning)
            )
        times.append(time.process_time() - began_s)
    return times


def fuzz_decoder(seed):
    """Packets with good CRCs and any header, among noise. What it keeps stays bounded."""
    rng, end = random.Random(seed), Delivery(7, 921_600, 2000)
    for step in range(300):
        session_ids = rng.choice([9] * 30 + [0, 7, 8]), rng.choice([7] * 9 + [0])
        numbers = [
            (near + rng.choice([0, 0, 1, 15, 16, -1, 9999])) % 65536
            for near in (end._expected, end._oldest)
        ]
        payload = rng.randbytes(rng.choice([0, 1, 480, 480, 481, 1100]))
        packet = frame(
            (HEADER.pack(rng.randrange(256), *session_ids, *numbers) + payload)[
                : rng.choice([5] + [9999] * 20)
            ]
        )
        end.receive(mutated_bytes(packet, rng) if rng.random() < 0.3 else packet, step / 50)
        end.send(payload)
        end.transmit(step / 50)
        assert max(len(end._early), len(end._in_flight)) <= WINDOW
    assert all(each is None or len(each) <= 2000 for each in end.messages)
    return len(end.messages)
