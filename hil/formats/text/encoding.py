"""Bytes to text, for files that do not say how they were saved."""

import codecs
import re

from hil.formats.text.code_pages import asian_page, code_page
from onboard.interface.errors import InputError, require

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE = 1 << 16
_CONTROLS = re.compile(r"[\0-\x08\x0e-\x19]")


def decode(data: bytes) -> str:
    """From Unicode in any of its forms, or from a Windows code page."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or _unmarked(data[:_SAMPLE])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        page = _code_page(data, error.start) if encoding == "utf-8" else None
        if page is None:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"line {line} is damaged, or not in the same encoding as the rest; "
                "save the file as UTF-8"
            ) from None
        text = data.decode(page, "replace")
    _require_text(text)
    return text


def _code_page(data: bytes, bad: int) -> str | None:
    """None for UTF-8 that is damaged. `bad` is the place of the first byte that is not UTF-8."""
    if data[:bad].isascii() and not _is_mostly_utf8(data[bad : bad + _SAMPLE]):
        _require_text(data[:_SAMPLE].decode("latin-1"))
        return code_page(data, bad)
    # About one Chinese word in six starts as valid UTF-8 would, but few are valid to their end.
    before_word = data[:bad].rstrip(bytes(range(0x80, 0x100)))
    return asian_page(data, len(before_word)) if before_word.isascii() else None


def _require_text(text: str) -> None:
    binary = "\0" in text or _CONTROLS.search(text, 0, _SAMPLE)
    require(not binary, "it is not a text file; save it as plain text in UTF-8")


def _unmarked(sample: bytes) -> str:
    """In UTF-16, every second byte of a digit or a Latin letter is zero."""
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) / 8, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _is_mostly_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", "replace")
    return len(re.findall(r"[^\0-\x7f\ufffd]", text)) > text.count("\ufffd")
