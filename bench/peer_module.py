"""Flight software made of windows and PoseLib, with as little around them as the link allows.

    python -m bench.peer_module POSE LINK

It starts from POSE, the true position and quaternion. It has no filter and checks nothing. It times
itself as Peewit does: from a message's arrival until its answer is encoded.
"""

import gc
import json
import sys
import time
from types import SimpleNamespace

import cv2
import msgpack
import numpy as np
import zmq
from scipy.spatial.transform import Rotation

from bench.peers import WindowsThenPoseLib
from onboard.link.codec import decode


def tracker_for(setup, pose):
    position_m, quaternion = np.array(pose[:3]), np.array(pose[3:])
    rotation = Rotation.from_quat(quaternion, scalar_first=True).as_matrix()
    truth = SimpleNamespace(
        position_m=position_m, quaternion=quaternion, camera_from_target=rotation
    )
    return WindowsThenPoseLib(setup.camera, setup.target, truth)


def main(pose, link):
    socket, pack = zmq.Context().socket(zmq.ROUTER), msgpack.Packer().pack
    socket.bind(link)
    cv2.setNumThreads(1)
    gc.disable()
    receive, tracker, shape = zmq.backend.Socket.recv, None, None
    while socket.poll():
        began_ns, peer, data = time.perf_counter_ns(), receive(socket), receive(socket)
        _, kind, _, fields, *_ = msgpack.unpackb(data)
        if kind == "Frame":
            tracker.step(np.frombuffer(receive(socket, 0, False), np.uint8).reshape(shape), None)
            found = {"position_m": tracker.pose.t.tolist(), "quaternion": tracker.pose.q.tolist()}
            answer = pack([1, "Pose", 0, found])
            timing = {"frame": fields["frame"], "processing_ns": time.perf_counter_ns() - began_ns}
            socket.send_multipart([peer, answer])
            socket.send_multipart([peer, pack([1, "Timing", 0, timing])])
            continue
        if kind == "Configure":
            setup = decode(data)[0]
            tracker, shape = tracker_for(setup, pose), (setup.camera.height, setup.camera.width)
        socket.send_multipart([peer, pack([1, "Hello" if kind == "Hello" else "Ready", 0, {}])])


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), sys.argv[2])
