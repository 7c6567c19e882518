"""The files of a design, read back by Peewit and by others."""

import json
from dataclasses import asdict
from datetime import UTC, datetime, timedelta, timezone

import ccsds_ndm
import numpy as np
import pytest
from pyproj import Geod

from groundsim.design.strips import StripsRequest
from groundsim.orbits.elements import Elements
from hil.formats.attitude.aem import write_aem
from hil.formats.attitude.program import load_program
from hil.formats.attitude.slew_table import load_slew_table
from hil.formats.orbit.load import load_orbit
from hil.formats.orbit.oem_writer import write_oem
from hil.formats.results.geojson import geometry
from hil.tools.strips.call import strips
from onboard.interface.errors import InputError
from onboard.interface.program import Knot, Program, Step

START = datetime(2025, 3, 1, 2, tzinfo=timezone(timedelta(hours=2)))
GEOD = Geod(ellps="WGS84")


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    orbit = Elements(START, altitude_km=668, inclination_deg=98.07)
    return strips(StripsRequest(45, 50, 150, 4), orbit, out=tmp_path_factory.mktemp("plan"))


def flat_area(ring):
    x, y = np.transpose(ring)
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def test_a_program_file_reads_back_bit_for_bit(design):
    assert load_program(design.files["program"]) == (design.plan.program, START)


def test_a_hand_written_program_needs_no_knots_and_no_epoch(tmp_path):
    text = '[[step]]\nkind = "slew"\nstart_s = 0\nend_s = 30\n'
    (path := tmp_path / "mine.toml").write_text(text)
    assert load_program(path) == (Program((Step("slew", 0.0, 30.0),)), None)
    path.write_text("epoch = 2025-01-01T00:00:00\n" + text)
    with pytest.raises(InputError, match=r"mine\.toml: epoch: expected a time with its zone"):
        load_program(path)


def test_an_independent_library_reads_the_aem_with_every_knot_in_it(design):
    message = ccsds_ndm.from_file(str(design.files["aem"]))
    message.validate()
    (segment,) = message.segments
    assert (segment.metadata.ref_frame_a, segment.metadata.ref_frame_b) == ("TEME", "SC_BODY_1")
    states, steps = segment.data.attitude_states, design.plan.program.step
    times = [datetime.fromisoformat(state.epoch).replace(tzinfo=UTC) for state in states]
    t_s = np.array([(time - START).total_seconds() for time in times])
    values = np.array([state.values for state in states])
    assert t_s[[0, -1]] == pytest.approx([steps[0].start_s, steps[-1].end_s], abs=1e-6)
    assert 0 < np.diff(t_s).min() <= np.diff(t_s).max() < 0.501
    assert abs(np.diff(values[:, :4], axis=0)).max() < 0.01  # the sign never flips
    for knot in (knot for step in steps for knot in step.knots):
        x, y, z, w, *rate_deg_s = values[abs(t_s - knot.t_s).argmin()]
        assert (w, x, y, z) == pytest.approx(knot.quaternion, abs=1e-9)
        assert np.radians(rate_deg_s) == pytest.approx(knot.rate_rad_s, abs=1e-9)


def test_each_footprint_is_an_anticlockwise_ring_of_its_length_times_its_swath(design):
    features = json.loads(design.files["footprints"].read_text())["features"]
    assert [feature["properties"]["strip"] for feature in features] == [1, 2]
    for feature in features:
        (ring,) = feature["geometry"]["coordinates"]
        area_m2, _ = GEOD.polygon_area_perimeter(*np.transpose(ring))
        assert ring[0] == ring[-1]
        assert area_m2 / 1e6 == pytest.approx(150 * feature["properties"]["swath_km"], rel=1e-3)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("corners", "areas"),
    [
        ([(179, 0), (182, 0), (182, 1), (179, 1)], [1, 2]),
        ([(-181, 0), (-178, 0), (-178, 1), (-181, 1)], [1, 2]),
        ([(179, 0), (180, 0), (180, 1), (179, 1)], [1]),
        (
            [(178, 0), (182, 0), (182, 3), (178, 3), (178, 2), (181, 2), (181, 1), (178, 1)],
            [2, 2, 5],
        ),
        ([(10, 89), (130, 89), (250, 89), (370, 89)], [170, 190]),
    ],
)
def test_a_ring_is_cut_at_the_antimeridian_and_closed_over_a_pole(corners, areas, order):
    closed = corners if corners[-1][0] - corners[0][0] == 360 else [*corners, corners[0]]
    shape = geometry(np.array(closed[::order], dtype=float))
    pieces = shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]]
    assert sorted(flat_area(ring) for (ring,) in pieces) == pytest.approx(areas)
    assert all(abs(east) <= 180 for (ring,) in pieces for east, _ in ring)


def test_a_slew_table_may_come_from_a_european_spreadsheet(tmp_path):
    (path := tmp_path / "w.csv").write_text("Time_s;Angle_deg\n30,5;40\n10,5;0\n20,5;20\n")
    assert load_slew_table(path)(np.radians([10, 30])) == pytest.approx([15.5, 25.5])


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ("", "two rows"),
        ("1,2\n3,x", "line 3: 'x' is not a finite number"),
        ("1,2\n1,3", "only once"),
        ("1,5\n2,4", "less time"),
    ],
)
def test_a_bad_slew_table_is_refused_by_name(tmp_path, rows, reason):
    (path := tmp_path / "w.csv").write_text("angle_deg,time_s\n" + rows)
    with pytest.raises(InputError, match=rf"w\.csv: .*{reason}"):
        load_slew_table(path)


# The ISS, as in the usual example of the format.
ISS = (
    "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927\n"
    "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537\n"
)
ISS_NAMES = ("ISS (ZARYA)", "1998-067A")
ISS_KEYS = "OBJECT_NAME = ISS (ZARYA)\nOBJECT_ID = 1998-067A\n"
ISS_OMM = (
    f"CCSDS_OMM_VERS = 2.0\n{ISS_KEYS}EPOCH = 2008-264T12:25:40\nMEAN_MOTION = 15.72125391\n"
    "ECCENTRICITY = 0.0006703\nINCLINATION = 51.6416\nRA_OF_ASC_NODE = 247.4627\n"
    "ARG_OF_PERICENTER = 130.536\nMEAN_ANOMALY = 325.0288\nBSTAR = 0\n"
)
ISS_OEM = (
    f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{ISS_KEYS}CENTER_NAME = EARTH\nREF_FRAME = TEME\n"
    "TIME_SYSTEM = UTC\nMETA_STOP\n2008-264T12:25:40 6730 0 0 0 4.78 6.03\n"
)


def names_in(path):
    (message := ccsds_ndm.from_file(str(path))).validate()
    return message.segments[0].metadata.object_name, message.segments[0].metadata.object_id


def test_the_aem_of_a_named_tle_names_its_object(tmp_path):
    (path := tmp_path / "iss.tle").write_text(f"ISS (ZARYA)\n{ISS}")
    design = strips(StripsRequest(30, 0, 20, 4, count=1), path, out=tmp_path)
    assert names_in(design.files["aem"]) == ISS_NAMES


def test_the_aem_of_a_bare_orbit_names_none(design):
    assert names_in(design.files["aem"]) == ("UNKNOWN", "UNKNOWN")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (f"0 ISS (ZARYA)\n{ISS}", ISS_NAMES),
        (f"ISS (ZARYA)\n{ISS}{ISS}", ISS_NAMES),
        (ISS_OMM, ISS_NAMES),
        (ISS_OEM, ISS_NAMES),
        (ISS_OEM.replace("(ZARYA)", "[+]"), ("ISS [+]", "1998-067A")),
        (ISS, ("UNKNOWN", "1998-067A")),
        (f"Ørsted-é\n{ISS}", (r"\xd8rsted-e", "1998-067A")),
        (f"Заря\n{ISS}", (r"\u0417\u0430\u0440\u044f", "1998-067A")),
    ],
    ids=["tle", "history", "omm", "oem", "brackets", "no name", "accents", "cyrillic"],
)
def test_both_writers_carry_the_names_of_any_orbit_file(tmp_path, text, names):
    (path := tmp_path / "orbit").write_text(text, encoding="utf-8")
    identity = load_orbit(path).identity
    write_aem(tmp_path / "a.aem", [Knot(0, (1, 0, 0, 0), (0, 0, 0))], START, identity)
    write_oem(tmp_path / "a.oem", "EARTH", np.arange(8.0), np.ones((8, 6)), "Test", identity)
    for name in ("a.aem", "a.oem"):
        lines = (tmp_path / name).read_text(encoding="ascii").splitlines()
        assert {f"OBJECT_NAME = {names[0]}", f"OBJECT_ID = {names[1]}"} <= set(lines)


def test_a_tles_name_is_kept_but_is_no_part_of_the_orbits_value():
    start = datetime(2008, 9, 21, tzinfo=UTC)
    named, bare = Elements(start, f"ISS (ZARYA)\n{ISS}"), Elements(start, ISS)
    assert named.identity == ISS_NAMES
    assert (named, repr(named), asdict(named)) == (bare, repr(bare), asdict(bare))
