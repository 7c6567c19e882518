"""What every kind of link does: it carries whole messages in order, some with pixels."""

from abc import ABC, abstractmethod
from typing import Any, Self

from numpy.typing import NDArray

DEFAULT_URL = "tcp://127.0.0.1:5750"
MAX_PART_BYTES = 16 << 20  # of a frame's pixels, unless --max-frame-mb gives another limit
LARGEST_PART_BYTES = 128 << 20  # which holds the largest frame that a camera may have


class End(ABC):
    url: str
    max_part_bytes: int = MAX_PART_BYTES
    peer: bytes = b""  # where a link can have several: the last sender, and the next receiver

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_congested(self) -> bool:
        """Whether a message that nobody asked for would only add to a queue."""
        return False

    @property
    def counters(self) -> dict[str, int]:
        """The link's own counters, by their names in `Counters`."""
        return {}

    def send_to_listener(self, data: bytes) -> None:
        """`send`, to a peer that may have silently reconnected. `peer` then has its new name."""
        self.send(data)

    def wake_on(self, descriptor: int) -> None:  # noqa: B027
        """From now on, a wait also ends whenever this can be read."""

    def flush(self) -> None:  # noqa: B027
        """Give what has been sent a moment to get out, if closing would lose it."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def wait(self, timeout_s: float) -> bool:
        """Whether a message is there to be received, or comes in time."""

    @abstractmethod
    def receive(self) -> tuple[bytes, Any]:
        """The waiting message, and a buffer of bytes: its pixels, where the link has them."""

    @abstractmethod
    def send(self, data: bytes, pixels: NDArray[Any] | None = None) -> None:
        """The ground's pixels may not be copied, and must be left alone afterwards."""
