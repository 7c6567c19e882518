"""The digest by which a journal knows its campaign.

It is of the campaign's `repr`, as the first release spelt it, so that every release can check any
earlier one's journal. A class that is renamed, or a key that is added, must be listed here. The
journals in `tests/released` fail until that is done.
"""

import dataclasses
import hashlib
from typing import Any

LATER_KEYS: set[str] = set()  # each as "Class.key", and left out while it has its default
UNSCALED_RELEASES = {"0.1.0"}  # these gave a carrier of any size the default craft's defaults
_FIRST_NAMES = {
    "CampaignSettings": "Study",
    "ClosedLoopScenario": "FlownScenario",
    "StripsRequest": "Request",
}


def digest_of(*recipe: Any) -> str:
    return hashlib.sha256(_spelt(recipe).encode()).hexdigest()


def _spelt(value: Any) -> str:
    if dataclasses.is_dataclass(value):
        name = type(value).__name__
        fields = ", ".join(
            f"{field.name}={_spelt(getattr(value, field.name))}"
            for field in dataclasses.fields(value)
            if f"{name}.{field.name}" not in LATER_KEYS
            or getattr(value, field.name) != field.default
        )
        return f"{_FIRST_NAMES.get(name, name)}({fields})"
    if isinstance(value, tuple):
        return f"({', '.join(map(_spelt, value))}{',' * (len(value) == 1)})"
    return repr(value)
