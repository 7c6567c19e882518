"""What CCSDS messages share, as keywords (KVN) and as XML. Keys come out in upper case."""

import re
import unicodedata
from xml.etree import ElementTree

from groundsim.orbits.tle import Identity
from onboard.interface.errors import InputError, require

NAMELESS = Identity()

_LINE_LENGTH = 254  # the most that the standards allow
_KEYWORD = re.compile(r"\s*(\w+)\s*=(.*)")
_UNIT = re.compile(r"\[[^][]*\]$")


def keyword(line: str) -> tuple[str, str] | None:
    """The key and the value of a line like `KEY = value [unit]`."""
    if not (match := _KEYWORD.match(line)):
        return None
    key, value = match[1].upper(), match[2].strip()
    return key, value if key == "OBJECT_NAME" else _UNIT.sub("", value).strip()


def object_lines(identity: Identity) -> list[str]:
    """The two keywords that name a message's object."""
    values = {"OBJECT_NAME": identity.name, "OBJECT_ID": identity.designator}
    return [f"{key} = {_ascii(each) or 'UNKNOWN'}"[:_LINE_LENGTH] for key, each in values.items()]


def _ascii(text: str) -> str:
    """Messages are in printable ASCII. Latin letters lose their accents; others are escaped."""
    bare = re.sub(r"(?<=[A-Za-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFD", text))
    line = " ".join(unicodedata.normalize("NFC", bare).split())
    return re.sub(r"[^ -~]", lambda found: ascii(found[0])[1:-1], line)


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
