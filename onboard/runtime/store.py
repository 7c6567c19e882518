"""The configuration in force, on disk, so that a restart carries on.

The file is the msgpack array [format version, [sealed message, ...]]. It is replaced in one step,
so a power cut leaves either the old configuration or the new.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import msgpack

from onboard.interface.errors import InputError, require
from onboard.interface.messages import Message
from onboard.link.codec import decode, encode, seal

VERSION = 1


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / "orders.msgpack"
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--state {folder}: {str(error.strerror).lower()}") from None
        require(os.access(folder, os.W_OK), f"--state {folder}: it cannot be written to")

    def load(self) -> list[Message]:
        """Nothing, if nothing has been saved."""
        try:
            version, messages = msgpack.unpackb(self.path.read_bytes())
            require(version == VERSION, f"it is in version {version}; this Peewit reads {VERSION}")
            return [decode(data)[0] for data in messages]
        except FileNotFoundError:
            return []
        except InputError:
            raise
        except (OSError, ValueError, TypeError, msgpack.UnpackException):
            raise InputError("it is damaged") from None

    def set_aside(self) -> Path:
        """Keep a file that could not be used from being overwritten."""
        taken = sum(1 for _ in self.path.parent.glob(f"{self.path.name}.unused-*"))
        return self.path.replace(f"{self.path}.unused-{taken + 1}")

    def save(self, messages: Sequence[Message]) -> None:
        unfinished = self.path.with_suffix(".new")
        with unfinished.open("wb") as file:
            file.write(msgpack.packb((VERSION, [seal(encode(each)) for each in messages])))
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self.path)
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
