"""What CCSDS messages share, as keywords (KVN) and as XML. Keys come out in upper case."""

import re
from xml.etree import ElementTree

from onboard.interface.errors import InputError, require

_KEYWORD = re.compile(r"\s*(\w+)\s*=(.*)")
_UNIT = re.compile(r"\[[^][]*\]$")


def keyword(line: str) -> tuple[str, str] | None:
    """The key and the value of a line like `KEY = value [unit]`."""
    match = _KEYWORD.match(line)
    return (match[1].upper(), _UNIT.sub("", match[2].strip()).strip()) if match else None


def unit_of(line: str) -> str:
    """The unit of a line like `KEY = value [unit]`, or nothing."""
    return match[0][1:-1] if (match := _UNIT.search(line.rstrip())) else ""


def xml_segments(text: str, kind: str) -> list[ElementTree.Element]:
    """Each segment of a message, with its tags in upper case and free of namespaces."""
    require("<!DOCTYPE" not in text, f"an {kind} has no DOCTYPE; remove it")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"it is not a valid {kind}: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].upper()
    return list(root.iter("SEGMENT"))


def leaves(element: ElementTree.Element) -> dict[str, str]:
    """The text of every tag below an element."""
    return {each.tag: (each.text or "").strip() for each in element.iter() if not len(each)}
