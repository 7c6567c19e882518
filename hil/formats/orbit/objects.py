"""Picks one object from a file of several, by its name or by either of its numbers."""

import re
from collections.abc import Sequence

from onboard.interface.errors import InputError
from onboard.interface.schema import suggestion

Names = tuple[str, str, str]  # its own, its catalogue number and its launch's; any may be empty


def choose(names: Sequence[Names], wanted: str | None) -> list[int]:
    """The places of the one object's entries."""
    objects: dict[str, list[int]] = {}
    for index, (name, catalogue, launch) in enumerate(names):
        # Two objects may share a name, or a launch's designator that is only a placeholder.
        objects.setdefault(_key(catalogue) or _key(f"{name} {launch}"), []).append(index)
    found = [
        places
        for places in objects.values()
        if wanted is None or any(_key(wanted) in map(_key, names[index]) for index in places)
    ]
    if len(found) == 1:
        return found[0]
    if not found:
        known = list(dict.fromkeys(filter(None, (each for entry in names for each in entry))))
        hint = suggestion(wanted, known) if known else "it names none, so leave that out"
        raise InputError(f"it has no object {wanted!r:.40}; {hint[:200]}")
    labels = [" / ".join(filter(None, names[places[0]])) for places in found[:5]]
    raise InputError(
        f"it holds {len(found)} objects{f' named {wanted!r:.40}' if wanted else ''} "
        f"({'; '.join(labels)}{'; …' * (len(found) > 5)}); pick one as FILE#NAME or FILE#NUMBER"
    )


def _key(name: str) -> str:
    key = " ".join(name.upper().split())
    if re.fullmatch(r"[A-HJ-NP-Z][0-9]{4}", key):  # a TLE's spelling of a number over 99,999
        return f"{10 + 'ABCDEFGHJKLMNPQRSTUVWXYZ'.index(key[0])}{key[1:]}"
    return key.lstrip("0") or key if key.isdigit() else key
