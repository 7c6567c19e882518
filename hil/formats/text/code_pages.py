"""Which Windows code page a file that is not Unicode was saved in.

A short name is often valid in several: the bytes of 卫星 in GBK are four Russian capitals. Whatever
reads as Russian or Western words is taken for them, and any other likely reading gets a notice.
"""

import codecs
import re
from collections.abc import Callable
from itertools import groupby
from string import ascii_letters

from hil.console import notice

_SAMPLE = 1 << 16
_NAMES = {
    "cp1251": "Windows-1251",
    "cp1252": "Windows-1252",
    "gbk": "GBK",
    "cp932": "Shift-JIS",
    "cp949": "CP949",
}

# Both European pages keep their letters from 0xC0 up. A Russian word is made of nothing else, and a
# Western one has an accent or two among ASCII letters.
_RUSSIAN = re.compile(rb"[\xc0-\xff]{3,}|(?<![A-Za-z\xc0-\xff])[\xc0-\xff]{2}(?![A-Za-z\xc0-\xff])")
_WESTERN = re.compile(rb"[A-Za-z]{2}[\xc0-\xff]|[\xc0-\xff][A-Za-z]{2}|\d ?\xd7 ?\d")
_WESTERN_ALONE = "×÷àèéØø".encode("cp1252")

_RUN = re.compile(r"[A-Za-z]*+[^\0-\x7f][^\0-@\[-`{-\x7f]*+|[A-Za-z]++")
_JOINERS = re.compile("[\xa0\xad\u2019\xb4–—·×÷…]")
_OPENERS, _CLOSERS = "«»“”„\u2018\u201a\u2039¿¡§№±°©•€£¥µ¼½¾", "«»“”\u2018\u203a°¹²³ªº™®©‰†€£¢"
_LETTERS = ascii_letters + "ЁёЄєІіЇїҐґЎўЈј"
_LETTERS += "".join(bytes(range(0xC0, 0x100)).decode(page) for page in ("cp1251", "cp1252"))
# A lone apostrophe or accent, with the letter after it, is also a character in Shift-JIS.
_NOT_ALONE = re.compile(rb"[\x80-\xff]{2}|[\x81-\x9f].[\x81-\x9f]")

# Of Hangul's 19 initials, 21 vowels and 28 finals, in Unicode's order.
_RARE_INITIALS, _RARE_VOWELS = {1, 4, 8, 10, 13}, {3, 10, 15}
_USUAL_FINALS = {0, 1, 4, 8, 16, 17, 21}
_POSSIBLE, _LIKELY = 0.4, 0.7  # the least mean scores of a reading's characters


def code_page(data: bytes, first: int) -> str:
    """The likeliest, with a notice if in doubt. The bytes before `first` are ASCII."""
    sample = data[max(first - 2, 0) : first + _SAMPLE]
    european = _european_pages(sample)
    runs = [run for run in _RUN.findall(sample.decode(european[0], "replace")) if not run.isascii()]
    garbled = sum(not _is_wording(run) for run in runs)
    if garbled and (page := asian_page(data, first)):
        return page
    rivals = _asian_pages(data, sample, _POSSIBLE) if garbled or _NOT_ALONE.search(sample) else []
    if len(european + rivals) > 1 or garbled > len(runs) / 2:
        _tell(sample, european + rivals)
    return european[0]


def asian_page(data: bytes, first: int) -> str | None:
    """The likeliest of GBK, Shift-JIS and CP949, with a notice, if any is likely."""
    sample = data[first : first + _SAMPLE]
    pages = _asian_pages(data, sample, _LIKELY)
    if not pages or len(set(_beyond_ascii(sample, pages[0]))) < 2:  # too little to go by
        return None
    _tell(sample, pages)
    return pages[0]


def _european_pages(sample: bytes) -> list[str]:
    """One, or both with the likelier first."""
    russian, western = (len(b"".join(each.findall(sample))) for each in (_RUSSIAN, _WESTERN))
    if russian != western:
        return ["cp1251" if russian > western else "cp1252"]
    letters = b"".join(re.findall(rb"[\xc0-\xff]", sample))
    if letters.translate(None, _WESTERN_ALONE):
        return ["cp1251", "cp1252"]
    return ["cp1252", "cp1251"] if letters else ["cp1252"]


def _is_wording(run: str) -> bool:
    """Whether letters and signs with no space between them stand as they do in European text."""
    return all(_is_word(part.lstrip(_OPENERS).rstrip(_CLOSERS)) for part in _JOINERS.split(run))


def _is_word(word: str) -> bool:
    if not word.strip(_LETTERS):
        return True  # in any case, as names and units are
    # The other letters are rare, and their bytes start many East Asian characters.
    scripts = groupby(word, lambda letter: letter >= "\u0400")
    return (
        word.isalpha()
        and not re.search("[ƒªºµ\u02c6]", word)
        and (word.isupper() or word[1:] == word[1:].lower())
        and len(list(scripts)) == 1
    )


def _asian_pages(data: bytes, sample: bytes, least: float) -> list[str]:
    """Those in which the file is valid and mostly in everyday characters, the likeliest first."""
    scorers: dict[str, Callable[[str], float]] = {
        "cp932": _as_japanese,
        "gbk": _as_chinese,
        "cp949": _as_korean,
    }
    scores = {}
    for page, score in scorers.items():
        try:
            data.decode(page)
        except UnicodeDecodeError:
            continue
        characters = _beyond_ascii(sample, page)
        scores[page] = sum(map(score, characters)) / len(characters)
    return sorted((page for page in scores if scores[page] >= least), key=lambda p: -scores[p])


def _as_japanese(character: str) -> float:
    """Punctuation, kana, and the first level of kanji in JIS X 0208."""
    code = character.encode("cp932", "ignore")
    return float(len(code) == 2 and (code <= b"\x83\x96" or b"\x88\x9f" <= code <= b"\x98\x72"))


def _as_chinese(character: str) -> float:
    """Punctuation and the first level of GB 2312. Most Hangul is also that, so it scores less."""
    code = character.encode("gb2312", "ignore")
    return 0.9 * (code[:1] in (b"\xa1", b"\xa3") or b"\xb0" <= code < b"\xd8")


def _as_korean(character: str) -> float:
    """Punctuation, and the syllables of KS X 1001 by how usual their letters are."""
    code = character.encode("cp949", "ignore")
    if not ("가" <= character <= "힣" and min(code) > 0xA0):
        return 0.9 * (b"\xa1\xa1" <= code <= b"\xa1\xfe")
    initial, rest = divmod(ord(character) - ord("가"), 21 * 28)
    vowel, final = divmod(rest, 28)
    usual = initial not in _RARE_INITIALS and vowel not in _RARE_VOWELS and final in _USUAL_FINALS
    return 1.0 if usual else 0.6


def _beyond_ascii(sample: bytes, page: str) -> str:
    return re.sub(r"[\0-\x7f]+", "", _decoded(sample, page))


def _decoded(sample: bytes, page: str) -> str:
    """Less a last character that the sample's end cuts in two."""
    return codecs.getincrementaldecoder(page)("replace").decode(sample)


def _tell(sample: bytes, pages: list[str]) -> None:
    """Show the file's first such word in each page. The first page is the one that is taken."""
    word = re.findall(rb"[\x80-\xff][@-\xff]{0,15}", sample)[0]
    taken, *others = (f"{_decoded(word, page)!r} ({_NAMES[page]})" for page in pages)
    others.append("in another encoding")
    notice(
        f"A file is not in Unicode, so its encoding is a guess: reading {taken}, though it could "
        f"be {' or '.join(others)}; save it as UTF-8 to be sure."
    )
