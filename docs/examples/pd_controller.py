"""A PD controller that points at nadir.

peewit run cubesat --software 'python pd_controller.py {link}'
"""

import math
import sys
import zlib
from typing import Any

import msgpack
import numpy as np
import zmq
from scipy.spatial.transform import Rotation

BANDWIDTH_RAD_S = 2.0
DAMPING = 0.9
SETTLED_RAD = math.radians(0.05)  # further from nadir, as after a restart, it takes no pictures

Fields = dict[str, Any]


class Controller:
    def __init__(self, craft: Fields) -> None:
        inertia, wheels = np.array(craft["inertia_kg_m2"]), craft["wheels"]
        self.inertia = np.diag(inertia) if inertia.ndim == 1 else inertia
        axes = np.transpose(wheels["axes"]) / np.linalg.norm(wheels["axes"], axis=1)
        self.allocation = -np.linalg.pinv(axes)  # the body gets the opposite of a wheel's torque
        self.max_torque = wheels["max_torque_n_m"]
        self.events: list[Fields] = []
        self.attitude: Rotation | None = None  # inertial from body, at the time `t_s`
        self.t_s = 0.0
        self.fix: Fields | None = None

    def commands(self, readings: Fields) -> Fields:
        now_s, rate = readings["t_s"], np.array(readings["gyro_rad_s"])
        self.fix = readings.get("fix", self.fix)
        if star := readings.get("star"):
            self.attitude = Rotation.from_quat(star["quaternion"], scalar_first=True)
            self.t_s = star["t_s"]
        torque, is_settled = np.zeros(3), False
        if self.attitude is not None and self.fix:
            self.attitude *= Rotation.from_rotvec(rate * (now_s - self.t_s))
            self.t_s = now_s
            wanted, wanted_rate = nadir(self.fix, now_s)
            error = (self.attitude.inv() * wanted).as_rotvec()
            acceleration = BANDWIDTH_RAD_S**2 * error
            acceleration += 2 * DAMPING * BANDWIDTH_RAD_S * (wanted_rate - rate)
            torque, is_settled = self.inertia @ acceleration, math.hypot(*error) < SETTLED_RAD
        torques = np.clip(self.allocation @ torque, -self.max_torque, self.max_torque)
        passed = [event["action"] for event in self.events if event["t_s"] <= now_s]
        return {"torques_n_m": torques.tolist(), "camera_on": is_settled and passed[-1:] == ["on"]}


def nadir(fix: Fields, t_s: float) -> tuple[Rotation, Any]:
    """The attitude with z down and y against the orbit normal, and its rate in body axes."""
    position = np.array(fix["position_m"])
    normal = np.cross(position, fix["velocity_m_s"])
    y, z = -normal / np.linalg.norm(normal), -position / np.linalg.norm(position)
    at_fix = Rotation.from_matrix(np.column_stack([np.cross(y, z), y, z]))
    rate = np.array([0.0, -np.linalg.norm(normal) / (position @ position), 0.0])
    return at_fix * Rotation.from_rotvec(rate * (t_s - fix["t_s"])), rate


def unpack(data: bytes) -> tuple[str | None, Fields]:
    """A message's type and fields. The type is None if the message is damaged."""
    has_crc = data[0] != 0x94  # which begins a list of only four items
    if has_crc and data[-5:] != b"\xce" + zlib.crc32(data[:-5]).to_bytes(4, "big"):
        return None, {}
    _, kind, _, fields, *_ = msgpack.unpackb(data)
    return kind, fields


def main() -> None:
    socket = zmq.Context().socket(zmq.ROUTER)
    socket.bind(sys.argv[1])
    while True:
        peer, data, *_ = socket.recv_multipart()
        kind, fields = unpack(data)
        reply, answer = "Ready", {}
        if kind is None:
            reply, answer = "Refusal", {"reason": "its CRC is wrong", "cause": "corrupt"}
        elif kind == "Hello":
            reply, answer = "Hello", {"software": "PD controller 1.0"}
        elif kind == "Equip":
            controller = Controller(fields["craft"])
        elif kind == "Program":
            controller.events = fields["event"]
        elif kind == "Readings":
            reply, answer = "Commands", controller.commands(fields)
        socket.send_multipart([peer, msgpack.packb([1, reply, 0, answer])])


if __name__ == "__main__":
    main()
