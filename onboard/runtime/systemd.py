"""Telling systemd that the program is ready, and then that it is alive."""

import os
import socket
from contextlib import suppress


def notify(state: str) -> None:
    """Does nothing unless systemd started this process and is listening."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        abstract = address.startswith("@")
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.sendto(
                state.encode(), socket.MSG_DONTWAIT, "\0" + address[1:] if abstract else address
            )
