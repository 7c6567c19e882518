"""Reading a file's bytes within a limit, and naming the file in any error."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from hil.formats.files import limits
from onboard.interface.errors import InputError, require

File = str | PathLike[str]


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Name the file, or whatever else, in the message of any error met while dealing with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{subject}: there is no such file or folder") from None
    except OSError as error:
        raise InputError(f"{subject}: {(error.strerror or str(error)).lower()}") from None
    except RecursionError:
        raise InputError(f"{subject}: {limits.TOO_DEEP}") from None


def read_bytes(path: Path, limit_mb: int) -> bytes:
    limit, over = limit_mb << 20, f"it is over the limit of {limit_mb} MB for a file of its kind"
    require(path.stat().st_size <= limit, over)
    with path.open("rb") as file:
        data = file.read(limit + 1)  # a pipe has no size beforehand
    require(len(data) <= limit, over)
    return data
