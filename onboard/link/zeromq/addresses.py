"""Host names and IPv6 in a URL. By itself, ZeroMQ listens on no name, and speaks only IPv4."""

import errno
import socket
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Any

import zmq

TCP = "tcp://"
_ABSENT = (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT, errno.ENODEV)  # as ::1 is, with IPv6 off


def is_local(url: str) -> bool:
    found = _addresses(url)
    return all(each.is_loopback for each in found) if found else url.startswith("ipc://")


def bind(listener: Any, url: str) -> str:
    """On every address that the host has, at one port. Returns the URL of the first."""
    bound: list[str] = []
    port, found = url.rpartition(":")[2], _addresses(url)
    for address in found:
        listener.ipv6 = address.version == 6
        try:
            listener.bind(f"{TCP}[{address}]:{port}" if listener.ipv6 else f"{TCP}{address}:{port}")
        except zmq.ZMQError as error:
            if error.errno not in _ABSENT or (address == found[-1] and not bound):
                raise
        else:
            bound.append(listener.getsockopt_string(zmq.LAST_ENDPOINT))
            port = bound[0].rpartition(":")[2]
    if not found:
        listener.bind(url)
    return bound[0] if bound else listener.getsockopt_string(zmq.LAST_ENDPOINT)


def connect(caller: Any, url: str) -> None:
    """ZeroMQ looks a name up again at each attempt, so the host may move, or come up later."""
    found = _addresses(url)
    caller.ipv6 = bool(found) and found[0].version == 6
    caller.connect(url)


def _addresses(url: str) -> list[IPv4Address | IPv6Address]:
    """IPv4 first. None for what ZeroMQ reads itself, such as `*` or an interface's name."""
    host = url.removeprefix(TCP).rpartition(":")[0].strip("[]")
    if not url.startswith(TCP) or host in ("", "*"):
        return []
    with suppress(ValueError):
        return [ip_address(host)]
    with suppress(OSError, ValueError):
        socket.if_nametoindex(host)
        return []
    try:
        entries = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        return []
    distinct = dict.fromkeys(ip_address(entry[4][0]) for entry in entries)
    return sorted(distinct, key=lambda address: address.version)
