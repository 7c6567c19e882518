"""Opening a serial device for this program alone, at the speed that was asked for."""

import errno
import fcntl
import os
import struct
import termios
from contextlib import suppress

import serial

from onboard.interface.errors import LinkError

TCGETS2 = 0x802C542A  # Linux's `struct termios2`, which ends with the speed that the driver set
TERMIOS2 = struct.Struct("40xI")
BAUD_TOLERANCE = 0.025  # a receiver slips a bit at about 5%, and the other end may be out too

_FAULTS = (OSError, ValueError, termios.error)  # pyserial lets all three through


class Tty:
    """It can be opened again after it is closed."""

    def __init__(self, device: str, baud: int) -> None:
        self._device, self._baud = device, baud
        self._port = serial.Serial(baudrate=baud, timeout=0, exclusive=True)
        self._port.port = device

    @property
    def is_open(self) -> bool:
        return self._port.is_open

    def fileno(self) -> int:
        return self._port.fileno()

    def open(self) -> None:
        try:
            self._port.open()
            fcntl.ioctl(self.fileno(), termios.TIOCEXCL)  # pyserial's lock is only advisory
        except _FAULTS as error:
            raise self._refusal(_reason(error)) from None
        if abs((granted := self._granted_baud()) / self._baud - 1) > BAUD_TOLERANCE:
            raise self._refusal(f"it runs at {granted:,} baud when asked for {self._baud:,}")
        with suppress(*_FAULTS, AttributeError, NotImplementedError):  # not every driver has it
            self._port.set_low_latency_mode(True)  # an FTDI adapter otherwise adds 16 ms

    def close(self) -> None:
        if self.is_open:
            with suppress(*_FAULTS):
                fcntl.ioctl(self.fileno(), termios.TIOCNXCL)
            self._port.close()

    def _granted_baud(self) -> int:
        """A driver takes the nearest speed that it has, or keeps its old one, without an error."""
        with suppress(OSError):
            return TERMIOS2.unpack(fcntl.ioctl(self.fileno(), TCGETS2, bytes(TERMIOS2.size)))[0]
        return self._baud

    def _refusal(self, reason: str) -> LinkError:
        self.close()
        return LinkError(f"cannot open the serial port {self._device}: {reason}")


def _reason(error: Exception) -> str:
    number = error.args[0] if isinstance(error, termios.error) else getattr(error, "errno", None)
    if number == errno.EBUSY or "exclusively lock" in str(error):
        return "another program is using it"
    return os.strerror(number).lower() if number else "it is not a serial port, or not that fast"
