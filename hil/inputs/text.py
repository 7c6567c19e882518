"""The one way in for text files."""

import codecs
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from onboard.link.errors import InputError, require
from onboard.link.schema import build

MAX_BYTES = 256 << 20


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
        raise InputError(f"{subject}: it is nested too deeply") from None


def read_text(path: Path) -> str:
    """A file in UTF-8 or, by its byte-order mark, UTF-16, with any kind of line ending."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    require(len(data) <= MAX_BYTES, f"it is over the limit of {MAX_BYTES >> 20} MB")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not Unicode text; save the file as UTF-8") from None
    require("\0" not in text, "it is not a text file; save it as UTF-8")
    require(text.strip(), "the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path, version: int) -> dict[str, Any]:
    """A TOML file of one of Peewit's formats, less its `version`, which is 1 if not given."""
    try:
        table = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"it is not valid TOML: {error}") from None
    with about("version"):
        found = build(int, table.pop("version", 1))
    require(found == version, f"it is in format version {found!r}, and this Peewit reads {version}")
    return table
