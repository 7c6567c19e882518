"""One orbit in every form that a catalogue gives it."""

import json
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgp4 import exporter, omm
from sgp4.api import WGS72, Satrec, jday
from sgp4.conveniences import sat_epoch_datetime

from groundsim.orbits.elements import Elements
from groundsim.orbits.propagation import Trajectory
from groundsim.orbits.tle import standard_lines
from hil.formats.orbit.load import load_orbit
from hil.formats.orbit.oem import parse_oem
from onboard.interface.errors import InputError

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
FORMS |= {f"lower-case {name}": text.lower() for name, text in FORMS.items()}
FORMS |= {
    "collapsed": re.sub(" +", " ", TLE),
    "from a web page": "0 VANGUARD 1\n\n" + TLE.replace("  ", "\xa0").replace("-", "−"),
    "no checksums": "\n".join(line[:68] for line in TLE.splitlines()),
    "collapsed, no checksums": "\n".join(" ".join(each[:68].split()) for each in TLE.splitlines()),
    "padded numbers": TLE.replace(" 00005", "     5")
    .replace("58002B", "      ")
    .replace("4753", "4758"),
    "a row of units": FORMS["csv"].replace("\n", "\nUTC,rev/day,,deg,deg,deg,deg,,1/ER\n"),
    "given twice": TLE * 2,
    "in TAI": KEYWORDS.replace("50:19", "50:51") + "TIME_SYSTEM = TAI",
    "semicolons": FORMS["csv"].replace(",", ";").replace(".", ","),
}
WORDS = (
    "Epoch (UTC),Mean Motion (rev/day),Eccentricity,Inclination [°],RAAN (deg),"
    "Argument of Perigee,Mean Anomaly (degrees),NORAD ID,B* (1/ER)\n"
) + FORMS["csv"].partition("\n")[2]
SPACED = FORMS["csv"].replace("_", " ").title()
UNITS_ROW = SPACED.replace("\n", "\nUTC,rev/day,,deg,deg,deg,deg,,\n")
FORMS |= {
    "titles with spaces": SPACED,
    "titles run together": SPACED.replace(" ", ""),
    "titles in words, with units": "Mean elements of Vanguard 1\n" + WORDS,
    "titles above their units": UNITS_ROW,
    "a time scale in the title": WORDS.replace("UTC", "TAI").replace("50:19", "50:51"),
    "a time scale below the title": UNITS_ROW.replace("UTC", "TAI").replace("50:19", "50:51"),
    "json with keys in words": FORMS["json"].replace("_", " ").title(),
    "a TLE under a comment": "# Epoch, Inclination, Eccentricity, Mean Motion\n" + TLE,
}
OTHER = (
    "1 00181U 00181A 12025.08620288 .00013765 00000-0 17853-3 0 1018\n"
    "2 00181 51.6460 125.2012 0011831 248.0422 111.9298 15.21986026 37\n"
)
# One state in each frame: Vallado's worked example of the reductions between them.
WHEN = "2004-04-06T07:51:28.386009"
STATES = {
    "TEME": "5094.18016210 6127.64465950 6380.34453270 -4.746131487 0.785818041 5.531931288",
    "TOD": "5094.5162030 6127.3652784 6380.3445327 -4.746088385 0.786078324 5.531931288",
    "MOD": "5094.0283745 6127.8708164 6380.2485164 -4.746263052 0.786014045 5.531790562",
    "EME2000": "5102.5096 6123.01152 6378.1363 -4.7432196 0.7905366 5.53375619",
    "GCRF": "5102.50895790 6123.01140070 6378.13692820 -4.743220157 0.790536497 5.533755727",
    "ITRF-97": "-1033.4793830 7901.2952754 6380.3565958 -3.225636520 -2.872451450 5.531924446",
}


def oem(rows, frame="TEME", scale="UTC", name="ONE"):
    meta = f"OBJECT_NAME = {name}\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\nTIME_SYSTEM = {scale}"
    return f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{meta}\nMETA_STOP\n{rows}\n"


def as_xml(text):
    tags = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    meta = "".join(f"<{k}>{v}</{k}>" for k, v in re.findall(r"(\w+) = (.*)", text)[1:])
    rows = (zip(tags, line.split(), strict=True) for line in re.findall(r"(?m)^\d.*", text))
    cells = ("".join(f"<{tag}>{cell}</{tag}>" for tag, cell in row) for row in rows)
    data = "".join(f"<stateVector>{each}</stateVector>" for each in cells)
    return f'<oem xmlns="a"><segment><metadata>{meta}</metadata><data>{data}</data></segment></oem>'


def with_frame_epoch(text, epoch):
    return text.replace("META_STOP", f"REF_FRAME_EPOCH = {epoch}\nMETA_STOP")


def by_sgp4(satellite, when):
    _, *state = satellite.sgp4(*jday(*when.timetuple()[:5], when.second + when.microsecond / 1e6))
    return np.array(state) * 1e3


OEM = oem(f"{WHEN} {STATES['TEME']}")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("set #1") / "orbit.txt"

    def call(text, suffix="", start=None):
        path.write_text(text, encoding="utf-8")
        return load_orbit(f"{path}{suffix}", start)

    return call


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_published_positions(tmp_path, form):
    (path := tmp_path / "orbit").write_text(FORMS[form], encoding="utf-8", newline="")
    orbit, later = load_orbit(path, None), load_orbit(path, EPOCH + timedelta(hours=6))
    assert abs(orbit.start - EPOCH) < timedelta(milliseconds=1)
    assert orbit.state()[0] / 1e3 == pytest.approx(AT_EPOCH_KM, abs=1e-3)
    assert later.state()[0] / 1e3 == pytest.approx(SIX_HOURS_ON_KM, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("a shopping list", "neither"),
        (TLE + OTHER, "2 objects .*FILE#NAME"),
        (TLE.replace("4753", "4754"), "checksum"),
        (OTHER.replace("51.6460", "51.6470"), "line 2 of the TLE fails its checksum"),
        (TLE[:120], "line 2 of the TLE has a field missing"),
        (TLE[:70], "without the other"),
        (TLE[:70] + OTHER[64:], "different objects"),
        (OEM.replace("EARTH", "MOON"), "about MOON"),
        (OEM.replace("TEME", "RTN"), "frame 'RTN'"),
        (OEM.replace("TEME", "J2000_ECLIPTIC"), "frame 'J2000_ECLIPTIC'"),
        (with_frame_epoch(OEM, "launch"), "REF_FRAME_EPOCH: 'launch'"),
        (with_frame_epoch(OEM.replace("TEME", "EME2000"), WHEN), "REF_FRAME_EPOCH .* EME2000"),
        (with_frame_epoch(OEM.replace("TEME", "TDR"), WHEN), "REF_FRAME_EPOCH .* TDR"),
        (OEM.replace("UTC", "MET"), "time scales"),
        (OEM.replace("REF_FRAME", "FRAME"), "no REF_FRAME"),
        (OEM.replace("-4.7", "-47."), "not a closed orbit"),
        (OEM.replace("META_STOP", ""), "META_STOP missing"),
        (OEM[:-20], "line 8: expected a time, a position and a velocity"),
        (OEM + f"2004-01-01T00:00 {STATES['TEME']}", "line 9: its time is not after"),
        (as_xml(OEM).replace("<X>", '<X units="m">'), "must be in km"),
        (FORMS["json"][:-5], "not a valid OMM"),
        (FORMS["xml"][:-5], "not a valid OMM"),
        (KEYWORDS.replace("BSTAR", "B"), "no BSTAR"),
        (SPACED.replace("Bstar", "B"), "no column for BSTAR$"),
        (FORMS["csv"].replace("MEAN_", "X"), "no column for MEAN_MOTION or MEAN_ANOMALY"),
        (SPACED.replace("Eccentricity", "Excentricity"), "ECCENTRICITY; for 'excentricity', did"),
        (WORDS.replace("[°]", "[rad]"), "INCLINATION must be in deg"),
        (WORDS.replace("rev/day", "rad/min"), "MEAN_MOTION must be in rev/day"),
        (UNITS_ROW.replace(",deg,,", ",rad,,"), "MEAN_ANOMALY must be in deg"),
        (KEYWORDS.replace("34.2682", "0.598 [rad]"), "INCLINATION must be in deg"),
        (FORMS["xml"].replace("<INCLINATION", '<INCLINATION units="rad"'), "must be in deg"),
        (WORDS.replace("\n", ",Reference Frame\n") + ",GCRF", "REF_FRAME is 'GCRF'"),
        (WORDS.replace("UTC", "TAI").replace("\n", ",Time System\n") + ",UTC", "both TAI and UTC"),
        (KEYWORDS.replace("0.1859667", "1.2"), "ECCENTRICITY must be"),
        (KEYWORDS.replace("2000-06", "June"), "not a time"),
        (KEYWORDS + "MEAN_ELEMENT_THEORY = DSST", "not for SGP4"),
    ],
)
def test_a_bad_orbit_is_refused_by_name(tmp_path, text, reason):
    (path := tmp_path / "orbit.txt").write_text(text)
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{reason}"):
        load_orbit(path, None)


@pytest.mark.parametrize("name", ["#Vanguard  1", "#5", "#00005", "#1958-002b"])
def test_an_object_is_picked_by_its_name_or_either_number(read, name):
    record = OMM | {"OBJECT_NAME": "VANGUARD 1", "NORAD_CAT_ID": 5, "OBJECT_ID": "1958-002B"}
    records = [
        record | {"OBJECT_NAME": "B", "NORAD_CAT_ID": 6, "OBJECT_ID": "", "BSTAR": ""},
        record,
    ]
    for text in (
        f"PROGRESS\n{OTHER.replace('51.6', '52.6')}VANGUARD 1\n{TLE}",
        json.dumps(records),
        "\n".join(
            ",".join(map(str, row)).replace("_", " ")
            for row in (record, *map(dict.values, records))
        ),
        "\n".join(",".join(map(str, row)) for row in (record, *map(dict.values, records))),
        "".join(f"{key} = {value}\n" for each in records for key, value in each.items()),
    ):
        assert read(text, name).state()[0] / 1e3 == pytest.approx(AT_EPOCH_KM, abs=1e-3)


def test_a_name_that_is_wrong_or_shared_is_refused(read):
    with pytest.raises(InputError, match="did you mean 'VANGUARD 1'"):
        read(f"VANGUARD 1\n{TLE}", "#vangard 1")
    with pytest.raises(InputError, match=r"2 objects named 'R/B #2' .*00005.*00181"):
        read(f"R/B #2\n{TLE}R/B #2\n{OTHER}", "#R/B #2")


def test_a_tle_as_printed_in_a_paper_is_put_in_its_columns():
    lines = (
        "1 00181U 00181A   12025.08620288  .00013765  00000-0  17853-3 0  1018",
        "2 00181  51.6460 125.2012 0011831 248.0422 111.9298 15.21986026    37",
    )
    start = datetime(2012, 1, 25, tzinfo=UTC)
    for tle in (OTHER, tuple(OTHER.splitlines()), ("PROGRESS", *lines)):
        assert Elements(start, tle).tle == lines


@given(
    number=st.integers(1, 339_999),
    days=st.floats(3000, 38_000),
    drag=st.sampled_from([0, 1e-9, -3.2e-5, 0.012]),
    angles=st.tuples(*[st.floats(0, 3.14)] * 4),
    motion=st.floats(0.003, 0.065),
    counters=st.tuples(st.integers(0, 9999), st.integers(0, 99_999)),
    space=st.sampled_from([" ", "\t", "   "]),
)
def test_any_tle_survives_losing_its_spaces_or_its_checksums(
    number, days, drag, angles, motion, counters, space
):
    satellite = Satrec()
    satellite.sgp4init(WGS72, "i", number, days, drag, 0, 0, 0.01, *angles[:3], motion, angles[3])
    satellite.classification, (satellite.elnum, satellite.revnum) = "U", counters
    lines = exporter.export_tle(satellite)
    assert standard_lines([line[:68] for line in lines]) == lines
    assert standard_lines([space.join(line.split()) for line in lines]) == lines


@given(st.sampled_from([*FORMS.values(), OEM, as_xml(OEM)]), st.data())
def test_a_damaged_file_is_read_or_refused_and_nothing_worse(read, text, draw):
    cut = draw.draw(st.integers(0, len(text)))
    patch = draw.draw(st.text('019.-+eE \n=<>,"{[', max_size=3))
    with suppress(InputError):
        orbit = read(text[:cut] + patch + text[cut + draw.draw(st.integers(0, 3)) :])
        assert np.isfinite(orbit.state()).all()


@pytest.mark.parametrize("frame", STATES)
@pytest.mark.parametrize("form", [str, str.lower, as_xml])
def test_an_oem_in_each_frame_gives_the_published_state(read, frame, form):
    # UT1 was 0.44 s behind UTC. Peewit takes them as one, so an Earth-fixed state is given at UT1.
    when = "2004-04-06T07:51:27.946047" if frame == "ITRF-97" else WHEN
    position, velocity = read(form(oem(f"{when} {STATES[frame]}", frame))).state()
    expected = np.array(STATES["TEME"].split(), float) * 1e3
    limit_m = 20 if frame == "ITRF-97" else 1.5  # the pole was 0.36″ from its place
    assert position == pytest.approx(expected[:3], abs=limit_m)
    assert velocity == pytest.approx(expected[3:], abs=limit_m / 1e3)


def axes_by_erfa(frame, *day):
    """From J2000 to that frame at noon. By IAU 2006 and 2000A, where Peewit has 1976 and 1980."""
    date = erfa.dtf2d("TT", *day, 12, 0, 0)
    *_, precession, nutation, _ = erfa.pn06a(*date)
    true = nutation @ precession
    return {"MOD": precession, "TOD": true, "TEME": erfa.rz(erfa.ee06a(*date), true)}[frame]


@pytest.mark.parametrize("frame", ["TOD", "MOD", "TEME"])
@pytest.mark.parametrize("day", [(2000, 1, 1), (2021, 6, 1), (2025, 3, 1)])
@pytest.mark.parametrize("form", [str, str.lower, as_xml])
def test_a_frame_of_date_is_that_of_its_epoch(read, frame, day, form):
    in_j2000 = np.array(STATES["EME2000"].split(), float).reshape(2, 3)
    cells = " ".join(map(str, (in_j2000 @ axes_by_erfa(frame, *day).T).flat))
    text = with_frame_epoch(oem(f"2025-03-01T12:00:00 {cells}", frame), datetime(*day, 12))
    position, velocity = read(form(text)).state()
    expected = 1e3 * in_j2000 @ axes_by_erfa("TEME", 2025, 3, 1).T
    assert position == pytest.approx(expected[0], abs=5)  # the two theories differ by 0.1″
    assert velocity == pytest.approx(expected[1], abs=5e-3)


@pytest.mark.parametrize(
    ("frame", "epoch"),
    [("EME2000", "2000-01-01T12:00:00"), ("GCRF", "2000-001T00:00"), ("ITRF-97", "1997-01-01")],
)
def test_an_epoch_that_is_part_of_a_frames_definition_changes_nothing(read, frame, epoch):
    text = oem(f"{WHEN} {STATES[frame]}", frame)
    assert read(with_frame_epoch(text, epoch)) == read(text)


@pytest.mark.parametrize(
    "form",
    [
        lambda keys: "".join(f"{key} = {value}\n" for key, value in keys.items()),
        lambda keys: FORMS["xml"].replace(TAGS, "".join(f"<{k}>{keys[k]}</{k}>" for k in keys)),
        lambda keys: ",".join(keys) + "\n" + ",".join(map(str, keys.values())),
        json.dumps,
    ],
    ids=["keywords", "xml", "csv", "json"],
)
def test_an_omm_must_be_in_the_frame_of_its_own_epoch(read, form):
    orbit = read(form({"REF_FRAME_EPOCH": OMM["EPOCH"]} | OMM))
    assert orbit.state()[0] / 1e3 == pytest.approx(AT_EPOCH_KM, abs=1e-3)
    with pytest.raises(InputError, match="not for SGP4: REF_FRAME_EPOCH"):
        read(form({"REF_FRAME_EPOCH": "2000-01-01T12:00:00"} | OMM))


def test_a_frames_epoch_belongs_to_its_own_message(read):
    second = KEYWORDS.replace("2.0\n", "2.0\nREF_FRAME_EPOCH = 1990-01-01\n", 1)
    text = KEYWORDS + second.replace("799500005", "6")
    assert read(text, "#799500005").state()[0] / 1e3 == pytest.approx(AT_EPOCH_KM, abs=1e-3)
    with pytest.raises(InputError, match="REF_FRAME_EPOCH"):
        read(text, "#6")


def test_an_oem_gives_the_state_between_its_rows_in_its_own_time_scale(read):
    path = Trajectory(Elements(EPOCH, TLE), 600)
    rows = "\n".join(
        f"{EPOCH + timedelta(seconds=t_s + 13):%Y-%jT%H:%M:%S.%f} "  # GPS time in 2000
        + " ".join(map(str, np.concatenate(path.state(t_s)) / 1e3))
        for t_s in range(0, 600, 60)
    )
    text, start = OEM + oem(rows, scale="GPS", name="TWO"), EPOCH + timedelta(seconds=280)
    assert read(text, "#two").start == EPOCH
    orbit = read(text, "#two", start)
    assert orbit.start == start
    assert orbit.state()[0] == pytest.approx(path.state(280)[0], abs=0.01)
    with pytest.raises(InputError, match="covers: 2000-06-27T18:50:19Z to 2000-06-27T18:59:19Z"):
        read(text, "#two", EPOCH + timedelta(hours=1))


@given(st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 6), min_size=1, max_size=5), st.booleans())
def test_any_states_come_back_from_an_oem_in_si(states, xml):
    rows = (f"2000-01-01T12:0{k}:00 " + " ".join(map(str, row)) for k, row in enumerate(states))
    text = oem("\n".join(rows), scale="TDB")
    [segment] = parse_oem(as_xml(text) if xml else text)
    assert segment.tdb_s.tolist() == [60 * k for k in range(len(states))]
    assert (segment.states == np.array(states) * 1e3).all()


@given(
    st.floats(500, 40_000),
    st.sampled_from([0, 1e-9, 0.02]),
    st.sampled_from([0, 51.6, 180]),
    st.floats(0, 360),
)
def test_a_state_survives_being_turned_into_elements(altitude_km, eccentricity, tilt, angle):
    state = Elements(EPOCH, None, altitude_km, eccentricity, tilt, angle, 40.0, 2 * angle).state()
    assert np.array(Elements.from_state(EPOCH, *state).state()) == pytest.approx(
        np.array(state), abs=1e-6
    )


@pytest.mark.parametrize("kind", ["csv", "xml", "json"])
def test_the_omms_of_sgp4_are_read_as_sgp4_reads_them(data, kind):
    path = data / f"orbits/sgp4/sample_omm.{kind}"
    with path.open() as file:
        [fields] = {"csv": omm.parse_csv, "xml": omm.parse_xml, "json": json.load}[kind](file)
    omm.initialize(satellite := Satrec(), fields)
    orbit = load_orbit(path)
    assert abs(orbit.start - datetime.fromisoformat(fields["EPOCH"] + "Z")).total_seconds() < 1e-3
    assert np.array(orbit.state()) == pytest.approx(by_sgp4(satellite, orbit.start), abs=0.01)


@pytest.mark.parametrize("name", ["OMMExample1.txt", "OMMExample2.xml"])
def test_the_standards_omms_give_the_tle_that_it_prints(data, name):
    first, second = load_orbit(data / "orbits/orekit" / name).tle
    assert (first[18:32], first[53:61]) == ("07064.44075725", " 10000-3")
    assert second[8:63] == "  3.0539  81.7939 0005013 249.2363 150.1602  1.00273272"


def test_a_history_of_tles_gives_the_one_nearest_the_start(data):
    path = data / "orbits/orekit/spot-5.tle"
    lines = path.read_text().splitlines()
    pairs = list(zip(lines[::2], lines[1::2], strict=True))
    assert load_orbit(path).tle == pairs[-1]
    start = sat_epoch_datetime(Satrec.twoline2rv(*pairs[100])) + timedelta(minutes=1)
    assert load_orbit(path, start).tle == pairs[100]
    assert [standard_lines([" ".join(each.split()) for each in pair]) for pair in pairs] == pairs


def test_the_standards_oem_is_read_but_is_no_orbit_of_the_earth(data):
    first, second, third = parse_oem((path := data / "orbits/orekit/OEMExample1.txt").read_text())
    assert (first.centre, first.frame, third.frame) == ("MARS BARYCENTER", "J2000", "EME2000")
    assert np.diff(first.tdb_s[:3]) == pytest.approx(60)
    assert first.usable_tdb_s[0] - first.tdb_s[0] == pytest.approx(600)
    assert second.states[0, [1, 5]] == pytest.approx([-63_042, -1041.945])
    assert (third.states == second.states).all()  # less a row that is given twice
    with pytest.raises(InputError, match="about MARS BARYCENTER, not about the Earth"):
        load_orbit(path)
    with pytest.raises(InputError, match="AEM, which holds attitudes"):
        load_orbit(path.with_name("AEMExample01.txt"))
