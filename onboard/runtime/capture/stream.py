"""A V4L2 driver's ring of buffers, mapped into this process."""

import ctypes
import mmap
from contextlib import suppress
from fcntl import ioctl
from typing import Any, NamedTuple

import numpy as np
import videodev2 as v4l2

from onboard.runtime.capture.device import Buffer

BUFFERS = 4
MULTIPLANAR = v4l2.V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE


class _Plane(ctypes.Structure):
    """`struct v4l2_plane`. The binding's own is four bytes short, for want of a long in `m`."""

    _fields_ = (
        ("bytesused", ctypes.c_uint32),
        ("length", ctypes.c_uint32),
        ("mem_offset", ctypes.c_ulong),
        ("data_offset", ctypes.c_uint32),
        ("reserved", ctypes.c_uint32 * 11),
    )


class Filled(NamedTuple):
    """A buffer that is this program's until it is given back."""

    place: int  # in the ring
    sequence: int  # modulo 2³²
    t_ns: int
    flags: int
    data: slice  # the part of its first plane that holds the frame


class Stream:
    """Closing the device's descriptor afterwards frees the driver's buffers."""

    def __init__(self, descriptor: int, buffer_type: int) -> None:
        self._descriptor, self._type = descriptor, buffer_type
        self._planes = (_Plane * v4l2.VIDEO_MAX_PLANES)()
        self._planes_pointer = ctypes.cast(self._planes, ctypes.POINTER(v4l2.v4l2_plane))
        self._buffers: list[Buffer] = []

    def start(self) -> None:
        wanted = v4l2.v4l2_requestbuffers(BUFFERS, self._type, v4l2.V4L2_MEMORY_MMAP)
        ioctl(self._descriptor, v4l2.VIDIOC_REQBUFS, wanted)
        for place in range(wanted.count):
            about, plane = self._call(v4l2.VIDIOC_QUERYBUF, place), self._planes[0]
            multiplanar = self._type == MULTIPLANAR
            length = plane.length if multiplanar else about.length
            offset = plane.mem_offset & 0xFFFFFFFF if multiplanar else about.m.offset
            mapped = mmap.mmap(self._descriptor, length, prot=mmap.PROT_READ, offset=offset)
            self._buffers.append(np.frombuffer(mapped, np.uint8))
            self.give_back(place)
        ioctl(self._descriptor, v4l2.VIDIOC_STREAMON, ctypes.c_int(self._type))

    def stop(self) -> None:
        with suppress(OSError):
            ioctl(self._descriptor, v4l2.VIDIOC_STREAMOFF, ctypes.c_int(self._type))
        self._buffers.clear()  # each is unmapped with the last view of it

    def take(self) -> Filled | None:
        """The oldest buffer that has been filled, if there is one."""
        try:
            about, plane = self._call(v4l2.VIDIOC_DQBUF), self._planes[0]
        except BlockingIOError:
            return None
        multiplanar = self._type == MULTIPLANAR
        data = slice(plane.data_offset, plane.bytesused) if multiplanar else slice(about.bytesused)
        t_ns = (about.timestamp.tv_sec * 1_000_000 + about.timestamp.tv_usec) * 1000
        return Filled(about.index, about.sequence, t_ns, about.flags, data)

    def bytes_of(self, filled: Filled) -> Buffer:
        return self._buffers[filled.place][filled.data]

    def give_back(self, place: int) -> None:
        self._call(v4l2.VIDIOC_QBUF, place)

    def _call(self, request: int, place: int = 0) -> Any:
        about = v4l2.v4l2_buffer(index=place, type=self._type, memory=v4l2.V4L2_MEMORY_MMAP)
        if self._type == MULTIPLANAR:
            ctypes.memset(self._planes, 0, ctypes.sizeof(self._planes))
            about.m.planes, about.length = self._planes_pointer, len(self._planes)
        ioctl(self._descriptor, request, about)
        return about
