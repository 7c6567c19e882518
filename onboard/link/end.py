"""What every kind of link does: it carries whole messages in order, some with pixels."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

DEFAULT_URL = "tcp://127.0.0.1:5750"
MAX_PART_BYTES = 16 << 20  # of a frame's pixels, unless --max-frame-mb gives another limit


class End(ABC):
    url: str
    max_part_bytes: int = MAX_PART_BYTES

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

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def wait(self, timeout_s: float) -> bool:
        """Whether a message is there to be received, or comes in time."""

    @abstractmethod
    def receive(self, buffer: NDArray[np.uint8]) -> tuple[bytes, int]:
        """The waiting message, and the size of its pixels. As many as fit go into `buffer`."""

    @abstractmethod
    def send(self, data: bytes, pixels: NDArray[Any] | None = None) -> None:
        """The pixels may not be copied, and must be left alone afterwards."""
