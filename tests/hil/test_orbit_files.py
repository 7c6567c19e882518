"""One orbit in every form that a catalogue gives it."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from hil.inputs.orbit import load_orbit
from onboard.link.errors import InputError

# Vanguard 1, the first case of the SGP4 verification set, with that set's positions in km.
TLE = (
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753\n"
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667\n"
)
AT_EPOCH_KM = (7022.46529266, -1400.08296755, 0.03995155)
SIX_HOURS_ON_KM = (-7154.03120202, -3783.17682504, -3536.19412294)
EPOCH = datetime(2000, 6, 27, 18, 50, 19, 733568, tzinfo=UTC)
OMM = {
    "EPOCH": "2000-06-27T18:50:19.733568",
    "MEAN_MOTION": 10.82419157,
    "ECCENTRICITY": 0.1859667,
    "INCLINATION": 34.2682,
    "RA_OF_ASC_NODE": 348.7242,
    "ARG_OF_PERICENTER": 331.7664,
    "MEAN_ANOMALY": 19.3264,
    "NORAD_CAT_ID": 799500005,
    "BSTAR": 2.8098e-5,
}
KEYWORDS = "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in OMM.items())
TAGS = "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items())
FORMS = {
    "two lines": TLE,
    "named": "VANGUARD 1\r\n" + TLE.replace("\n", "  \r\n"),
    "json": json.dumps([OMM]),
    "csv": ",".join(OMM) + "\n" + ",".join(map(str, OMM.values())),
    "xml": f'<omm xmlns="urn:ccsds"><body><segment><data>{TAGS}</data></segment></body></omm>',
    "keywords": KEYWORDS.replace("34.2682", "34.2682 [deg]").replace("06-27", "179"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_published_positions(tmp_path, form):
    (path := tmp_path / "orbit").write_text(FORMS[form], newline="")
    orbit, later = load_orbit(path, None), load_orbit(path, EPOCH + timedelta(hours=6))
    assert abs(orbit.start - EPOCH) < timedelta(milliseconds=1)
    assert orbit.state()[0] / 1e3 == pytest.approx(AT_EPOCH_KM, abs=1e-3)
    assert later.state()[0] / 1e3 == pytest.approx(SIX_HOURS_ON_KM, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("a shopping list", "neither"),
        (TLE * 2, "2 orbits"),
        (TLE.replace("4753", "4754"), "checksum"),
        (TLE.replace("  ", " "), "collapsed"),
        ("1 a\n2 b", "collapsed"),
        (FORMS["json"][:-5], "not a valid OMM"),
        (FORMS["xml"][:-5], "not a valid OMM"),
        (KEYWORDS.replace("BSTAR", "B"), "no BSTAR"),
        (KEYWORDS.replace("0.1859667", "1.2"), "ECCENTRICITY must be"),
        (KEYWORDS.replace("2000-06", "June"), "not a time"),
        (KEYWORDS + "MEAN_ELEMENT_THEORY = DSST", "not for SGP4"),
    ],
)
def test_a_bad_orbit_is_refused_by_name(tmp_path, text, reason):
    (path := tmp_path / "orbit.txt").write_text(text)
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{reason}"):
        load_orbit(path, None)
