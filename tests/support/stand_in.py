"""The smallest flight program, with habits: stand_in.py [HABIT ...] ADDRESS

It loads nothing of Peewit's, and so starts at once.
"""

import os
import signal
import subprocess
import sys
import time

import msgpack
import zmq

BUSY_S = 0.01
HOARD_BYTES = 150_000_000


def main(*habits, address):
    print("process", os.getpid())
    if "daemon" in habits:
        sleeper = [sys.executable, "-c", "import time; time.sleep(600)"]
        print("process", subprocess.Popen(sleeper, start_new_session=True).pid)
    if "stubborn" in habits:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _hoard = b"x" * (HOARD_BYTES if "hungry" in habits else 0)
    socket = zmq.Context().socket(zmq.ROUTER)
    socket.bind(address)
    while True:
        peer, data, *_ = socket.recv_multipart()
        _, kind, _, fields, *_ = msgpack.unpackb(data)
        reply, fields = answer(kind, fields, habits)
        socket.send_multipart([peer, msgpack.packb([1, reply, 0, fields])])


def answer(kind, fields, habits):
    if kind == "Hello":
        return "Hello", {"software": "stand-in"}
    if kind == "Poll":
        return "Health", {"cpu_s": 1e-6, "peak_memory_bytes": 1}
    if kind != "Readings":
        return ("Pose" if kind == "Frame" else "Ready"), {}
    print("cycle", fields["cycle"])
    if "crash" in habits and fields["cycle"] == 3:
        raise ZeroDivisionError("no attitude")
    busy_until_s = time.process_time() + BUSY_S * ("hungry" in habits)
    while time.process_time() < busy_until_s:
        pass
    return "Commands", {"torques_n_m": [0.0] * len(fields["wheels_n_m_s"])}


if __name__ == "__main__":
    main(*sys.argv[1:-1], address=sys.argv[-1])
