"""The digest by which a journal knows its campaign.

It is of the campaign's `repr`, as the first release spelt it, so that every release can check any
earlier one's journal. A class that is renamed, or a key that is added, must be listed here. The
journals in `tests/released` fail until that is done.
"""

import dataclasses
import hashlib
from collections.abc import Iterator
from typing import Any

from onboard.interface import camera, target
from onboard.interface.schema import NOT_A_KEY

# By class. Each is left out while it has its default.
LATER_KEYS = {
    "Camera": {"readout_ms", "transfer", *camera.SIGMA_LIMITS},
    "ClosedLoopScenario": {"knowledge"},
    "Landmark": {"light", "albedo", "intensity_w_sr", "beam_deg", "occlusion", "sigma_mm"},
    "Mesh": {"edges"},
    "MeshedTarget": {*target.WITHOUT_EDGES, *target.SIGMA_LIMITS},
    "Scenario": {"trajectory", "knowledge"},
    "Scene": {"sun", "sun_glare", "shadows", "earth_albedo", "star_mag"},
    "Sensor": {
        *("exposure_ms", "motion_blur", "readout_ms", "transfer", "f_number", "pixel_um"),
        *("quantum_efficiency", "full_well_e", "read_noise_e", "dark_current_e_s"),
        *("transmission", "band_nm"),
    },
    "Simulation": {"trajectory", "knowledge"},
    "Target": {*target.WITHOUT_EDGES, *target.SIGMA_LIMITS},
}
_UNUSED = "file", "instructions"  # no campaign counts those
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
        fields = ", ".join(_spelt_fields(value, LATER_KEYS.get(name, set())))
        return f"{_FIRST_NAMES.get(name, name)}({fields})"
    if isinstance(value, tuple):
        return f"({', '.join(map(_spelt, value))}{',' * (len(value) == 1)})"
    return repr(value)


def _spelt_fields(table: Any, later: set[str]) -> Iterator[str]:
    """A file counts by what was read from it, so that a campaign's folder can be moved."""
    for field in dataclasses.fields(table):
        value, usual = getattr(table, field.name), field.default_factory
        if field.metadata == NOT_A_KEY:
            yield f"{field.name}={value!r}"
        elif field.name in later and value == (usual() if callable(usual) else field.default):
            continue
        elif field.name not in _UNUSED:
            yield f"{field.name}={_spelt(value)}"
