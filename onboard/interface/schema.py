"""Builds typed dataclasses from the plain data of a message or a TOML file.

Flight code carries no validation library, and this is the one check that both ends share.
"""

import dataclasses
import difflib
import math
import reprlib
import types
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from functools import cache
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from onboard.interface.errors import InputError, require

T = TypeVar("T")
Reader = Callable[[Any], Any]

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # Hamilton, scalar first

NOT_A_KEY = {"key": False}  # the metadata of a field that holds what was read from another file

_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring = 3, 40
_NOUNS = {
    int: "a whole number",
    str: "text",
    bool: "true or false",
    bytes: "bytes",
    datetime: "a time such as 2012-01-25T02:30:00Z",
}


class _Misfit(InputError):
    """An error that gathers its place as it unwinds."""

    def __init__(self, reason: str, place: str = "") -> None:
        super().__init__(f"{place.lstrip('.')}: {reason}" if place else reason)
        self.reason, self.place = reason, place


def build(kind: type[T], data: object) -> T:
    """`data` as a `kind`, or an `InputError` that names the place of what does not fit."""
    return cast(T, _reader(cast(Any, kind))(data))


def plain(instance: Any) -> dict[str, Any]:
    """One level of the way back: a dataclass's fields, less those that are None."""
    return {name: value for name, value in vars(instance).items() if value is not None}


def keys_of(instance: Any) -> dict[str, Any]:
    """The fields that a file would state."""
    fields = (each for each in dataclasses.fields(instance) if each.metadata != NOT_A_KEY)
    return {each.name: getattr(instance, each.name) for each in fields}


def changed_keys(instance: Any, among: Iterable[str]) -> list[str]:
    """Those that are not at their defaults."""
    return [key for key in among if getattr(instance, key) != getattr(type(instance), key)]


def check_sigmas(instance: Any, limits: Mapping[str, float]) -> None:
    for key, most in limits.items():
        require(0 <= (getattr(instance, key) or 0) <= most, f"{key} must be from 0 to {most:,g}")


def check_direction(name: str, direction: Vector | None) -> None:
    require(
        direction is None or (len(direction) == 3 and 1e-100 < math.hypot(*direction) < 1e100),
        f"{name} is a direction, so it needs three finite numbers that are not all zero",
    )


def shown(value: object) -> str:
    """A value for a message, in bounded time however large or deep it is."""
    return _BRIEF.repr(value)[:40]


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    spellings = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(str(word)[:100].lower(), spellings, n=1):
        return f"did you mean {spellings[nearest[0]]!r}?"
    return "choose from " + ", ".join(spellings.values())


@cache
def _reader(hint: Any) -> Reader:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is Any:
        return lambda value: value
    if hint is float:
        return _number
    if origin is Literal:
        return lambda value: _choice(value, arguments)
    if origin in (Union, types.UnionType):
        readers = [_reader(option) for option in arguments if option is not type(None)]
        return readers[0] if len(readers) == 1 else _either(readers)
    if origin is tuple:
        length = None if arguments[-1] is ... else len(arguments)
        return _sequence(_reader(arguments[0]), length)
    if dataclasses.is_dataclass(hint):
        return _table(hint)
    return lambda value: _exactly(value, hint)


def _number(value: Any) -> float:
    if type(value) not in (float, int) or not abs(value) < 1e300:
        raise _Misfit(f"expected a finite number, not {shown(value)}")
    return float(value)


def _exactly(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise _Misfit(f"expected {_NOUNS[kind]}, not {shown(value)}")
    return value


def _choice(value: Any, choices: tuple[Any, ...]) -> Any:
    if value not in choices:
        raise _Misfit(f"{shown(value)} is not known; {suggestion(value, map(str, choices))}")
    return choices[choices.index(value)]


def _either(readers: list[Reader]) -> Reader:
    def read(value: Any) -> Any:
        misfits = []
        for reader in readers:
            try:
                return reader(value)
            except _Misfit as misfit:
                misfits.append(misfit)
        raise max(misfits, key=lambda misfit: len(misfit.place))  # the one that got furthest

    return read


def _within(place: str | int, reader: Reader, value: Any) -> Any:
    try:
        return reader(value)
    except _Misfit as misfit:
        step = f"[{place}]" if isinstance(place, int) else f".{place}"
        raise _Misfit(misfit.reason, step + misfit.place) from None


def _sequence(item: Reader, length: int | None) -> Reader:
    def read(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple) or length not in (None, len(value)):
            raise _Misfit(f"expected a list{f' of {length}' if length else ''}, not {shown(value)}")
        # Most of every message is plain vectors, which can be checked all at once.
        if item is _number and set(map(type, value)) == {float} and math.hypot(*value) < 1e300:
            return tuple(value)
        return tuple([_within(index, item, each) for index, each in enumerate(value)])

    return read


def _table(kind: Any) -> Reader:
    hints, fields = get_type_hints(kind), dataclasses.fields(kind)
    readers = {f.name: _reader(hints[f.name]) for f in fields if f.metadata != NOT_A_KEY}
    required = [f.name for f in fields if f.default is f.default_factory and f.name in readers]

    def read(value: Any) -> Any:
        if isinstance(value, kind):
            return value
        if not isinstance(value, dict):
            raise _Misfit(f"expected a table of keys, not {shown(value)}")
        for key in value:
            if key not in readers:
                raise _Misfit(f"unknown key {shown(key)}; {suggestion(key, readers)}")
        for key in required:
            if key not in value:
                raise _Misfit(f"the key {key!r} is missing")
        fields = {key: _within(key, readers[key], each) for key, each in value.items()}
        try:
            return kind(**fields)
        except InputError as error:
            raise _Misfit(str(error)) from None

    return read
