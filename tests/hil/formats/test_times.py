"""Times as people and programs spell them, in each time scale."""

from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.formats.text.times import from_tdb_s, parse_tdb_s, parse_time, to_tdb_s
from onboard.interface.errors import InputError
from tests.support.files import CHECKOUT

WHEN = datetime(2025, 1, 31, 21, 30, tzinfo=UTC)
INSTANTS = st.datetimes(datetime(1972, 1, 2), datetime(2199, 1, 1), timezones=st.just(UTC))


@pytest.mark.parametrize(
    "text",
    [
        *("2025-01-31T21:30:00Z", "2025-01-31t21:30:00z", " 2025-01-31  21:30 ", "20250131T2130Z"),
        *("2025-02-01T00:30:00+03:00", "2025-01-31T16:30-0500", "2025-02-01 00:30 UTC+3"),
        *("2025-031T21:30:00", "2025:031:21:30:00", "2025-W05-5T21:30", "2025/1/31 21:30:00,000"),
        *("31.01.2025 21:30", "31/01/2025 21:30", "1/31/2025 9:30 PM", "1/31/2025 9:30:00 pm UTC"),
        *("31 Jan 2025 21:30:00.000 UTCG", "A.D. 2025-Jan-31 21:30:00.0", "2025 JAN 31 21:30"),
        *("January 31, 2025, 21:30 (UTC)", "Fri, 31 Jan 2025 21:30:00 GMT", "UTC=2025-01-31T21:30"),
        *("JD 2460707.395833333333", "MJD 60706.895833333333"),
        # In 2025 TAI is 37 s ahead of UTC, 19 s ahead of GPS time and 32.184 s behind TT.
        *("2025-01-31T21:30:37 TAI", "2025-01-31T21:30:18 GPS", "2025-01-31T21:31:09.184TT"),
    ],
)
def test_each_spelling_gives_the_same_instant(text):
    assert parse_time(text) == WHEN
    assert parse_time(text).tzinfo is UTC


def test_a_time_s_own_scale_or_offset_overrides_the_file_s():
    assert parse_time("2025-01-31T21:30:37", "tai") == WHEN
    assert parse_time("2025-01-31T21:30Z", "TAI") == parse_time("2025-01-31T22:30+01", "TT") == WHEN


def test_tdb_matches_the_example_of_the_sofa_time_scale_cookbook():
    """It is for Hawaii, and the observer's place is worth up to 2 µs."""
    utc, tdb = "2006-01-15T21:24:37.5", "2006-01-15T21:25:42.684373 TDB"
    assert parse_tdb_s(utc) == pytest.approx(parse_tdb_s(tdb), abs=2e-6)
    assert parse_tdb_s("2000-01-01T12:00:00 TDB") == 0


def test_a_leap_second_is_a_second_of_its_own():
    times = ("2016-12-31T23:59:59.5", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5")
    before, during, after = map(parse_tdb_s, times)
    assert (during - before, after - during) == pytest.approx((1, 1), abs=1e-6)
    assert [from_tdb_s(before), from_tdb_s(after)] == [parse_time(times[0]), parse_time(times[2])]
    assert from_tdb_s(during) == parse_time(times[1]) == parse_time(times[2])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("noon", "not a time like"),
        ("1735723800", "not a time like"),
        ("01/02/2025", "either way"),
        ("2025-02-30", "out of range|must be in range"),
        ("2025-366T00:00", "no day 366"),
        ("2025-01-31T23:59:60", "only 60 seconds"),
        ("2025-01-31 21:30 MSK", "give its offset"),
        ("2025-01-31 21:30 UT1", "time scales"),
        ("2025-01-31T21:30+03:00 TAI", "keep one"),
        ("1900-01-01", "from 1957"),
    ],
)
def test_a_doubtful_time_is_refused_with_its_cause(text, reason):
    with pytest.raises(InputError, match=reason):
        parse_time(text)


@given(INSTANTS, st.integers(-12 * 4, 14 * 4))
def test_any_instant_survives_iso_day_of_year_and_tdb(when, quarters):
    local = when.astimezone(timezone(timedelta(minutes=15 * quarters)))
    assert parse_time(local.isoformat()) == parse_time(f"{when:%Y-%jT%H:%M:%S.%f}") == when
    assert abs(from_tdb_s(to_tdb_s(local)) - when) <= timedelta(microseconds=2)


@given(st.text("0123456789-:./ TZ+JDMW", max_size=30))
def test_any_text_is_a_time_or_a_refusal(text):
    try:
        assert 1957 <= parse_time(text).year <= 2201
    except InputError as error:
        assert repr(text)[:20] in str(error)


def test_the_manuals_spellings_are_one_instant():
    page = (CHECKOUT / "docs/orbits.md").read_text(encoding="utf-8")
    table = page.partition("| Spelling |")[2].partition("\n\n")[0]
    assert {parse_time(each) for each in table.split("`")[1::2]} == {WHEN}
