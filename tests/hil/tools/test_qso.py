"""`peewit qso`, and the files that it reads and writes."""

import json
from datetime import datetime, timedelta

import ccsds_ndm
import numpy as np
import pytest

from hil.formats.orbit.ephemeris import load_ephemeris
from hil.formats.orbit.oem_writer import write_oem
from hil.tools.qso.call import qso
from onboard import InputError

JPL = "phobos/mars-centred-j2000-1972.csv"
FIRST_S = -883_656_000.0  # 1972-01-01T00:00:00 TDB
OVER = {"height_km": 55, "west_longitude_deg": 230, "epoch": "1972-01-01T01:00:00 TDB"}


@pytest.fixture(scope="module")
def lines(data):
    return (data / JPL).read_text().splitlines()[:31]


@pytest.fixture(scope="module")
def table(lines):
    return np.loadtxt(lines[1:], delimiter=",")


def test_the_command_prints_tuchins_row(peewit):
    done = peewit("qso", "--distance=4", "--anomaly-deg=90", "--revolutions=500", "--json")
    result = json.loads(done.stdout)
    assert (result["p1"], result["p2"]) == pytest.approx((-0.032, 7.080), abs=0.001)
    assert result["ring_km"] == pytest.approx(23.9 * result["ring_width"] / 3, rel=0.1)


def test_the_papers_mass_gives_its_kilometres_and_a_circle_its_jacobi_drift(tmp_path):
    plot = tmp_path / "ring.svg"
    design = qso(distance=4, eccentricity=0, revolutions=10, phobos_mu_km3_s2=8.4e-4, plot=plot)
    assert design.figures["crossings_km"] == pytest.approx([4 * 25.287] * 2, abs=0.005)
    assert 0 < design.figures["jacobi_drift"] < 1e-9
    assert "Jacobi drift" in str(design)
    assert "outer ellipse" in plot.read_text()


@pytest.mark.trial
def test_an_independent_library_reads_the_orbit(data, table, tmp_path):
    design = qso(**OVER, ephemeris=data / JPL, days=1, out=tmp_path)
    result = json.loads((tmp_path / "orbit.json").read_text())
    mars, relative = (
        ccsds_ndm.from_file(str(tmp_path / name)).segments[0]
        for name in ("orbit.oem", "relative.oem")
    )
    assert (mars.metadata.center_name, relative.metadata.center_name) == ("MARS", "PHOBOS")
    assert (mars.metadata.ref_frame, mars.metadata.time_system) == ("EME2000", "TDB")
    assert mars.data.state_vector[0].epoch.startswith("1972-01-01T01:00:00.0")
    states, offsets = mars.data.state_vector_numpy, relative.data.state_vector_numpy
    assert len(states) == 289
    assert states[0] == pytest.approx(result["position_km"] + result["velocity_km_s"], abs=1e-6)
    assert (states - offsets)[:48:2] == pytest.approx(table[6:, 1:], abs=1e-6)
    assert "230.000° west of the point under Mars" in str(design)
    assert "1.6 m/s from the rate of its positions" in result["notes"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give either --distance, or all of"),
        ({"height_km": 55}, "give either --distance, or all of"),
        ({"distance": 4, "days": 3}, "--distance is for the Hill problem, and --days for"),
        ({"distance": 1}, "distance must be from 2.3 to 10, not 1"),
        ({"distance": float("nan")}, "distance: expected a finite number"),
        ({"distance": 4, "eccentricity": 0.3}, "eccentricity must be from 0 to 0.025"),
        ({"distance": 4, "plot": "ring.bmp"}, "a plot's name must end in"),
        (OVER | {"height_km": 20}, "height_km must be from 50 to 200, not 20"),
        (OVER | {"days": 0}, "days must be from 1 to 366"),
        (OVER | {"epoch": "soon"}, "epoch: 'soon' is not a time"),
        (OVER | {"ephemeris": "absent.csv"}, "absent.csv: there is no such file"),
        (OVER | {"ephemeris": "plan/orbit.oem", "out": "plan"}, "it is an input"),
    ],
)
def test_a_bad_request_is_refused_with_the_range(arguments, message):
    with pytest.raises(InputError, match=message):
        qso(**arguments)


def as_oem(path, table):
    write_oem(path, "MARS", table[:, 0], table[:, 1:] * 1e3, "Phobos")


def as_horizons(path, table):
    rows = (f"{2451545 + t / 86400:.9f}, A.D., {str(x)[1:-1]}," for t, *x in table.tolist())
    header, rule = "  JDTDB,  Calendar Date (TDB),  X,  Y,  Z,  VX,  VY,  VZ,", "*" * 80
    parts = ["Target body name: Phobos (401)", rule, header, rule, "$$SOE", *rows, "$$EOE", "Notes"]
    path.write_text("\n".join(parts))


def as_spreadsheet(path, table):
    times = (datetime(2000, 1, 1, 12) + timedelta(seconds=t) for t in table[:, 0])
    cells = (";".join(map(str, x)).replace(".", ",") for x in table[:, 1:].tolist())
    rows = [f"{time} TDB;{state}" for time, state in zip(times, cells, strict=True)]
    path.write_text("\n".join(["Time;X;Y;Z;VX;VY;VZ", *reversed(rows)]), encoding="utf-16")


def with_units_in_titles(path, table):
    header = "TDB (s),X (km),Y (km),Z (km),VX (km/s),VY (km/s),VZ (km/s)"
    np.savetxt(path, table, delimiter=",", header=header)


@pytest.mark.parametrize("write", [as_oem, as_horizons, as_spreadsheet, with_units_in_titles])
def test_each_form_of_ephemeris_gives_the_same_states(write, table, tmp_path):
    write(tmp_path / "phobos", table)
    states = load_ephemeris(tmp_path / "phobos", FIRST_S).states(table[:, 0])
    assert states == pytest.approx(table[:, 1:] * 1e3, abs=0.2)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda lines: lines[1:], "it needs a header row"),
        (lambda lines: [lines[0].replace("vy_km_s", "speed"), *lines[1:]], "it lacks vy_km_s$"),
        (lambda lines: lines[:1], "it has no rows"),
        (lambda lines: lines[:5], "8 rows or more"),
        (lambda lines: lines[:4] + lines[12:], "at most an hour apart"),
        (lambda lines: lines[:1] + lines[9:], "it runs from 1972-01-01T01:19:17Z to"),
        (lambda lines: [*lines, "1,2,3,four,5,6,7"], "line 32: 'four' is not a finite number"),
        (
            lambda lines: [each.replace("-883649400", "-883649300") for each in lines],
            "do not match",
        ),
        (lambda lines: ["et_tdb_s,x_km,z_km,y_km,vx_km_s,vz_km_s,vy_km_s", *lines[1:]], "ecliptic"),
    ],
)
def test_a_bad_ephemeris_is_refused_with_the_cause(spoil, message, lines, tmp_path):
    (tmp_path / "phobos.csv").write_text("\n".join(spoil(lines)))
    with pytest.raises(InputError, match=message):
        load_ephemeris(tmp_path / "phobos.csv", FIRST_S)


def test_an_oem_of_something_else_is_refused(data):
    with pytest.raises(InputError, match=r"is not Phobos's|must be in EME2000|it runs from"):
        load_ephemeris(data / "orbits/orekit/OEMExample1.txt", FIRST_S)


def test_an_ephemeris_in_the_axes_of_another_epoch_is_refused(tmp_path):
    write_oem(path := tmp_path / "p.oem", "MARS", np.zeros(1), np.ones((1, 6)), "Phobos")
    path.write_text(path.read_text().replace("META_STOP", "REF_FRAME_EPOCH = 2027-001\nMETA_STOP"))
    with pytest.raises(InputError, match="REF_FRAME_EPOCH contradicts"):
        load_ephemeris(path, 0.0)
