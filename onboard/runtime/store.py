"""The configuration in force, on disk, so that a restart carries on.

The file is the msgpack array [format version, [sealed message, ...]]. It is replaced in one step,
so a power cut leaves either the old configuration or the new.
"""

import errno
import itertools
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
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"--state {folder}: a file is where a folder should be") from None
        except OSError as error:
            if error.errno not in (errno.EROFS, errno.ENOSPC, errno.EIO):  # the disk's own faults
                raise InputError(f"--state {folder}: {str(error.strerror).lower()}") from None

    @property
    def is_writable(self) -> bool:
        """After a power cut, a disk may well come back read-only."""
        return os.access(self.path.parent, os.W_OK)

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
        """Keep a file that could not be used from being overwritten, and say where it is."""
        names = (Path(f"{self.path}.unused-{count}") for count in itertools.count(1))
        try:
            return self.path.replace(next(name for name in names if not name.exists()))
        except OSError:
            return self.path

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
