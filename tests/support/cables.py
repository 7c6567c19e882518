"""Links that a test can cut and mend. Everything here stays on loopback."""

import select
import socket
import threading
from contextlib import AbstractContextManager, ExitStack, suppress

from hil.loop.wire import Wire


class Cable(AbstractContextManager):
    """Passes on TCP connections from its own `url`. Cutting it closes them, and any that follow."""

    def __init__(self, url):
        self._to = "127.0.0.1", int(url.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._others, self._lock, self._is_cut, self._going = {}, threading.Lock(), False, True
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def __exit__(self, *_):
        self._going = False
        self._thread.join()
        self.cut()
        self._listener.close()

    def cut(self):
        with self._lock:
            self._is_cut = True
            while self._others:
                self._others.popitem()[0].close()

    def mend(self):
        self._is_cut = False

    def _carry(self):
        while self._going:
            with suppress(OSError, ValueError):  # cut meanwhile
                for ready in select.select([self._listener, *self._others], [], [], 0.02)[0]:
                    with self._lock:
                        self._accept() if ready is self._listener else self._pass_on(ready)

    def _accept(self):
        with ExitStack() as stack:
            near = stack.enter_context(self._listener.accept()[0])
            if not self._is_cut:
                far = socket.create_connection(self._to)
                self._others |= {near: far, far: near}
                for each in (near, far):
                    each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                stack.pop_all()

    def _pass_on(self, ready):
        with suppress(OSError, KeyError):
            if data := ready.recv(1 << 16):
                return self._others[ready].sendall(data)
        if other := self._others.pop(ready, None):
            self._others.pop(other).close()
            other.close()
        return None


class SerialCable(AbstractContextManager):
    """Its `ends` are URLs of names that come and go, as a USB adapter's do."""

    def __init__(self, folder):
        self._names, self._stack = [folder / "near", folder / "far"], ExitStack()
        self.ends = [f"serial://{name}" for name in self._names]
        self.mend()

    def __exit__(self, *_):
        self.cut()

    def cut(self):
        for name in self._names:
            name.unlink(missing_ok=True)
        self._stack.close()

    def mend(self):
        wire = self._stack.enter_context(Wire(None))
        for name, device in zip(self._names, wire.devices, strict=True):
            name.symlink_to(device)
