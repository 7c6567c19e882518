"""Bytes to text, for files that do not say how they were saved."""

import codecs
import re

from hil.console import notice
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

# Both code pages keep their letters from 0xC0 up. A Russian word is made of nothing else, and a
# Western one has an accent or two among ASCII letters.
_RUSSIAN = re.compile(rb"[\xc0-\xff]{3,}|(?<![A-Za-z\xc0-\xff])[\xc0-\xff]{2}(?![A-Za-z\xc0-\xff])")
_WESTERN = re.compile(rb"[A-Za-z]{2}[\xc0-\xff]|[\xc0-\xff][A-Za-z]{2}|\d ?\xd7 ?\d")
_WESTERN_ALONE = "×÷àèéØø".encode("cp1252")


def decode(data: bytes) -> str:
    """From Unicode in any of its forms, or from Windows-1251 or -1252."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or _unmarked(data[:_SAMPLE])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        sample = data[error.start : error.start + _SAMPLE]
        if encoding != "utf-8" or not data[: error.start].isascii() or _is_mostly_utf8(sample):
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"line {line} is damaged, or not in the same encoding as the rest; "
                "save the file as UTF-8"
            ) from None
        _require_text(data[:_SAMPLE].decode("latin-1"))
        text = data.decode(_code_page(data, error.start), "replace")
    _require_text(text)
    return text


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


def _code_page(data: bytes, first: int) -> str:
    """`first` is the place of the first byte beyond ASCII."""
    sample = data[max(first - 2, 0) : first + _SAMPLE]
    russian, western = (len(b"".join(each.findall(sample))) for each in (_RUSSIAN, _WESTERN))
    if russian != western:
        return "cp1251" if russian > western else "cp1252"
    letters = b"".join(re.findall(rb"[\xc0-\xff]", sample))
    page = "cp1251" if letters.translate(None, _WESTERN_ALONE) else "cp1252"
    if letters:  # only a name or a comment can depend on it, and never a number
        notice(
            f"A file could be in Windows-1251 or -1252, so taking {letters[:1].decode('cp1251')!r} "
            f"or {letters[:1].decode('cp1252')!r} for {letters[:1].decode(page)!r}; "
            "save it as UTF-8 to be sure."
        )
    return page
