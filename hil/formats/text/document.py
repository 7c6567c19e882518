"""The containers that calibrations come in, each as plain tables and lists."""

import io
import json
import math
import re
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any
from xml.etree import ElementTree

import numpy as np
import yaml

from hil.formats.files import limits
from hil.formats.files.reading import read_bytes
from hil.formats.text.reading import read_text
from hil.formats.text.yaml_tree import parse_yaml, unique
from onboard.interface.errors import InputError, require

_INI_WORD = re.compile(r"true|false|linear|srgb|bt709|bayer_[rgb]{4}\d*")  # a value, not a name
_ZIP_ENTRY = b"PK\x01\x02"
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, TokenError, SyntaxError)


def read_document(path: Path) -> Any:
    """A `.npz` is told by its name, and every other kind by its content."""
    if path.suffix.lower() == ".npz":
        return _from_npz(read_bytes(path, limits.ARCHIVE_MB))
    text = read_text(path, limits.CAMERA_MB)
    try:
        if text.lstrip().startswith("<"):
            return _from_xml(text.strip())
        if re.match(r"\s*+(//.*+\s*+)*+(\{|\[\s*\{)", text):
            return _from_json(text)
        if re.search(r"(?im)^camera matrix *$", text):
            return _from_ini(text.lower())
        if re.search(r"(?m)^fc *= *\[", text):
            return _from_matlab(text)
        return parse_yaml(text)
    except (yaml.YAMLError, ElementTree.ParseError) as error:
        require("nesting depth" not in str(error), limits.TOO_DEEP)  # libyaml reads far ahead
        reason = " ".join(re.sub(r'in "<.*?>",', "at", str(error)).split())[:200]
        raise InputError(f"it is not valid YAML, JSON or XML: {reason}") from None


def _from_json(text: str) -> Any:
    text = re.sub(r"(?m)(?:^|(?<=[\s,]))//[^\n\"]*$", "", text)  # OpenCV writes comments
    require(text.count(",") <= limits.VALUES, limits.TOO_MANY)
    try:
        document = json.loads(text, object_pairs_hook=unique, parse_int=float)
    except json.JSONDecodeError:
        return parse_yaml(text)  # which forgives a last comma, single quotes and OpenCV's `0.`
    level = [document]
    for depth in range(limits.DEPTH + 2):
        if level := [each for each in level if isinstance(each, dict | list)]:
            limits.check_depth(depth)
        level = [v for each in level for v in (each.values() if isinstance(each, dict) else each)]
    return document


def _from_xml(text: str) -> Any:
    require("<!ENTITY" not in text, "it declares XML entities, which a calibration does not need")
    require(text.count("<") <= 2 * limits.VALUES, limits.TOO_MANY)
    # The text is decoded already, whatever its declaration says.
    return _from_element(ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text)), 0)


def _from_element(element: ElementTree.Element, depth: int) -> Any:
    limits.check_depth(depth)
    pairs = [(child.tag.rpartition("}")[2], _from_element(child, depth + 1)) for child in element]
    if len(pairs) > 1 and len({tag for tag, _ in pairs}) == 1:
        return [value for _, value in pairs]
    if pairs:
        return unique(pairs)
    words = (element.text or "").replace('"', "").split()
    return words[0] if len(words) == 1 else words


def _from_ini(text: str) -> dict[str, Any]:
    """ROS's `ost.txt`: each name is on a line, and its numbers are on those below."""
    table: dict[str, Any] = {}
    section, numbers = table, list[str]()
    for line in map(str.strip, text.split("\n")):
        if line.startswith("["):  # only this section has names that others have too
            section = table.setdefault("[roi]", {}) if line == "[roi]" else table
        elif line[:1].isalpha() and not _INI_WORD.fullmatch(line):
            numbers = []
            section.setdefault(line, numbers)
        elif not line.startswith("#"):
            numbers += line.split()
    return table


def _from_matlab(text: str) -> dict[str, Any]:
    """Bouguet's `Calib_Results.m`, which has a line for each value."""
    lines = re.findall(r"(?m)^(\w++) *+= *+([^\n%=]*+)", text)
    require(len(lines) <= limits.VALUES, limits.TOO_MANY)
    return {name: re.findall(r"[^\s;,\[\]]+", value) for name, value in lines}


def _from_npz(data: bytes) -> dict[str, Any]:
    many = data.count(_ZIP_ENTRY) > limits.ARRAYS
    require(not many, f"it is over the limit of {limits.ARRAYS:,} arrays")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            arrays = {
                name.removesuffix(".npy"): _array(archive, name) for name in archive.namelist()
            }
    except (*_ZIP_FAULTS, ValueError, TypeError, OSError):
        raise InputError("it is not an archive from numpy.savez, or it is damaged") from None
    unnamed = {"arr_0": "camera_matrix", "arr_1": "distortion_coefficients"}
    return {unnamed.get(name, name): array for name, array in arrays.items()}


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    """Its values; or else words for it, which matter only if the calibration needs this array."""
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile  # numpy uses no others, and they unpack without bound
    with archive.open(entry) as member:
        file = io.BytesIO(member.read(2 * limits.ARRAY_BYTES))
    npy = np.lib.format
    read_header = (
        npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    )
    shape, _, kind = read_header(file)
    if math.prod(max(side, 1) for side in shape) * max(kind.itemsize, 1) > limits.ARRAY_BYTES:
        return [f"an array over the limit of {limits.ARRAY_BYTES} bytes"]
    if kind.hasobject:
        return ["a pickle, which is unsafe to open"]
    file.seek(0)
    array = npy.read_array(file)
    return (array.astype(str) if kind.kind == "S" else array).tolist()
