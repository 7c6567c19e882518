"""The one way in for text files."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from hil.formats.files import limits
from hil.formats.files.reading import about, read_bytes
from hil.formats.text.encoding import decode
from onboard.interface.errors import InputError, require
from onboard.interface.schema import build

# tomllib's time and memory grow with the square of a dotted key's length.
_DOTTED = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{limits.DEPTH}}}"""
)
_ODD_SPACES = re.compile("[\xa0\u2009\u202f]")


def read_text(path: Path, limit_mb: int = limits.TEXT_MB) -> str:
    """A file's text, whatever its encoding and line endings."""
    return as_text(read_bytes(path, limit_mb))


def as_text(data: bytes) -> str:
    text = decode(data).lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    require(text and not text.isspace(), "the file is empty")
    if not text.isascii():  # so that names and spaces that look alike are alike
        text = unicodedata.normalize("NFC", _ODD_SPACES.sub(" ", text))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path, version: int, limit_mb: int = limits.SETTINGS_MB) -> dict[str, Any]:
    """A TOML file of one of Peewit's formats, less its `version`, which is 1 if not given."""
    return parse_toml(read_text(path, limit_mb), version)


def parse_toml(text: str, version: int) -> dict[str, Any]:
    """Keys come back in lower case."""
    require(not _DOTTED.search(text), limits.TOO_DEEP)
    try:
        table = _folded(tomllib.loads(_lower_headings(text)))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"it is not valid TOML: {error!s:.200}") from None
    with about("version"):
        found = build(int, table.pop("version", 1))
    require(found == version, f"it is in format version {found!r}, and this Peewit reads {version}")
    return table


def _lower_headings(text: str) -> str:
    """`[[Step]]` and `[[step]]` must be one list, in the file's order, so this precedes parsing."""
    heading = r"(?m)^[ \t]*+\[\[?[ \t]*+[A-Za-z][\w. \t]*+\]\]?(?=[ \t]*+(?:#|$))"
    return re.sub(heading, lambda found: found[0].lower(), text)


def _folded(value: Any, depth: int = 0) -> Any:
    limits.check_depth(depth)
    if isinstance(value, list):
        return [_folded(each, depth + 1) for each in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, each in value.items():
        require(key.lower() not in table, f"the key {key!r:.40} is there twice; remove one")
        table[key.lower()] = _folded(each, depth + 1)
    return table
