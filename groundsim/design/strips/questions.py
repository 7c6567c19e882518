"""The edges of what a craft can do, found by asking either method again and again."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from groundsim.design.strips.request import (
    MAX_COUNT,
    MAX_LENGTH_KM,
    MIN_LENGTH_KM,
    Obstacle,
    OutOfReach,
    StripsRequest,
)
from onboard.interface.errors import InputError
from onboard.interface.program import Agility

T = TypeVar("T")
Method = Callable[[StripsRequest, Agility], T]

_BRISKEST = 30.0  # times as fast as the craft that was given


def longest(method: Method[T], request: StripsRequest, agility: Agility) -> StripsRequest:
    """The request with the greatest length that works, to three figures; or else the least."""

    def works(length_km: float) -> bool:
        return _works(method, replace(request, length_km=length_km), agility)

    return replace(request, length_km=_edge(works, MIN_LENGTH_KM, MAX_LENGTH_KM))


def most(method: Method[T], request: StripsRequest, agility: Agility) -> StripsRequest:
    """The request with the greatest count that works; or else with one strip."""

    def works(count: float) -> bool:
        return _works(method, replace(request, count=int(count)), agility)

    return replace(request, count=int(_edge(works, 1, MAX_COUNT + 1, round)))


def least_agility(method: Method[T], request: StripsRequest, agility: Agility) -> Agility:
    """The slowest version of a craft that works; or else the craft itself.

    Time is stretched: rate and momentum go as the pace, and acceleration as its square.
    """

    def paced(pace: float) -> Agility:
        return Agility(
            _three_figures(agility.max_rate_deg_s * pace),
            _three_figures(agility.max_accel_deg_s2 * pace**2),
            _three_figures(agility.max_momentum_n_m_s * pace),
        )

    def works(pace: float) -> bool:
        return _works(method, request, paced(pace))

    start = next(filter(works, (1.0, _BRISKEST, _BRISKEST**2)), None)
    return paced(_edge(works, start, start / _BRISKEST**2)) if start else agility


def or_nearest(method: Method[T], request: StripsRequest, agility: Agility) -> T:
    """The method's answer, or an error with the limit broken and the nearest request that works."""
    try:
        return method(request, agility)
    except Obstacle as obstacle:
        latitude = obstacle.nearest_deg if isinstance(obstacle, OutOfReach) else None
        moved = request if latitude is None else replace(request, latitude_deg=latitude)
        for nearer, abler in _alternatives(method, moved, agility):
            if _works(method, nearer, abler):
                given, found = vars(request) | vars(agility), vars(nearer) | vars(abler)
                changes = (f"{key} = {found[key]:g}" for key in found if found[key] != given[key])
                remedy = f"the nearest request that works has {', '.join(changes)}"
                raise InputError(f"{obstacle}; {remedy}") from None
        raise InputError(
            f"{obstacle}, even for one short strip on the ground track; "
            "narrow fov_deg, or raise that limit"
        ) from None


def _alternatives(
    method: Method[T], request: StripsRequest, agility: Agility
) -> Iterator[tuple[StripsRequest, Agility]]:
    """Ways to give in, the mildest first. Each is worked out only if those before it fail."""
    yield request, agility
    shorter = longest(method, request, agility)
    # A pair of stubs is no nearer to the request than fewer strips of the whole length.
    if shorter.length_km >= request.length_km / 10:
        yield shorter, agility
    if (fewer := most(method, request, agility)).count > 1:
        yield fewer, agility
    yield shorter, agility
    yield _closer(method, request, agility), agility
    for name in vars(agility):
        yield request, _raised(method, request, agility, name)
    yield request, least_agility(method, request, agility)
    single = replace(request, count=1)
    yield single, agility
    short = replace(request, length_km=min(request.length_km, 100.0))
    for modest in (short, replace(short, count=min(request.count, 2)), replace(short, count=1)):
        closer = _closer(method, modest, agility)
        yield closer, agility
        yield closer, least_agility(method, closer, agility)


def _closer(method: Method[T], request: StripsRequest, agility: Agility) -> StripsRequest:
    """The request with the offset nearest to its own that works; or else on the track."""

    def works(distance_km: float) -> bool:
        return _works(method, replace(request, offset_km=request.side * distance_km), agility)

    asked_km = abs(request.offset_km)
    if works(asked_km):
        return request
    distance_km = _edge(works, 1.0, asked_km) if asked_km > 1 and works(1.0) else 0.0
    return replace(request, offset_km=request.side * distance_km + 0.0)


def _raised(method: Method[T], request: StripsRequest, agility: Agility, name: str) -> Agility:
    """The craft with one limit raised just enough, if that alone will do."""

    def works(limit: float) -> bool:
        return _works(method, request, replace(agility, **{name: limit}))

    given = getattr(agility, name)
    return replace(agility, **{name: _edge(works, _three_figures(given * _BRISKEST), given)})


def _works(method: Method[T], request: StripsRequest, agility: Agility) -> bool:
    try:
        method(request, agility)
    except Obstacle:
        return False
    return True


def _three_figures(value: float) -> float:
    return float(f"{value:.3g}")


def _edge(
    works: Callable[[float], bool],
    good: float,
    bad: float,
    tidy: Callable[[float], float] = _three_figures,
) -> float:
    """The tidy value nearest to `bad` that works, by halving the ratio; `good` if none does."""
    if not works(good):
        return good
    while min(good, bad) < (middle := tidy(math.sqrt(good * bad))) < max(good, bad):
        good, bad = (middle, bad) if works(middle) else (good, middle)
    return good
