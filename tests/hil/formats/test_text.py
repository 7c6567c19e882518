"""However text was saved, it gives the clean file's result."""

import csv
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hil
from hil.formats.attitude.program import load_program
from hil.formats.text.reading import as_text
from hil.formats.text.table import number, rows
from hil.scenarios.file import BUNDLED, load_scenario
from onboard import InputError

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
CORNERS_M = [[0, 0, 0], [0.254, 0, 0], [0, 0.127, 0], [0, 0, -0.0254]]


def target_from(text, folder):
    (folder / "t.CSV").write_text(text, encoding="utf-8")
    return hil.load_target(folder / "t.CSV")


@given(st.data(), st.sampled_from(["\n", "\r\n", "\r"]))
def test_any_encoding_and_line_ending_gives_the_same_text(data, ending):
    words, page = data.draw(
        st.sampled_from(
            [
                (["антенна", "Чибис-1", "ил", "ёлка", "30°"], "cp1251"),
                (["Größe", "été", "à", "3×3", "µm", "façade", "Ø"], "cp1252"),
            ]
        )
    )
    text = "".join(
        f'name = "{word}"\n' for word in data.draw(st.lists(st.sampled_from(words), min_size=1))
    )
    encoding = data.draw(st.sampled_from([*UNICODE, page, page, page]))
    assert as_text(text.replace("\n", ending).encode(encoding)) == text


def test_a_code_page_that_one_letter_cannot_settle_is_noticed(capsys):
    assert as_text("Б1,2\n".encode("cp1251")) == "Б1,2\n"
    assert "'Б' (Windows-1251), though it could be 'Á' (Windows-1252)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("names", "page", "called"),
    [
        ("北斗三号", "gbk", "GBK"),
        ("天线 太阳能板 左 右", "gbk", "GBK"),
        ("目标点 相机", "gbk", "GBK"),  # its first two bytes are valid UTF-8
        ("ひまわり", "cp932", "Shift-JIS"),
        ("ソーラー ポール 先端", "cp932", "Shift-JIS"),  # with the bytes of \\ and | inside
        ("아리랑", "cp949", "CP949"),
        ("안테나 태양전지판 왼쪽", "cp949", "CP949"),
    ],
)
def test_east_asian_names_are_read_and_the_guess_is_noticed(names, page, called, capsys):
    text = "".join(f"{name},1,2\n" for name in names.split())
    assert as_text(text.encode(page)) == text
    assert f"reading {names.split()[0]!r} ({called})" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "page", "other"),
    [
        ("卫星", "gbk", "'卫星' (GBK)"),
        ("风云三号", "gbk", "'风云三号' (GBK)"),
        ("左", "gbk", "'左' (GBK)"),
        ("위성", "cp949", "'위성' (CP949)"),
        ("展開", "cp932", "'展開' (Shift-JIS)"),
        ("福爾摩沙衛星", "big5", "in another encoding"),
    ],
)
def test_a_name_that_cannot_be_told_gets_a_notice_that_allows_for_it(name, page, other, capsys):
    as_text(f"{name},1,2\n".encode(page))
    assert other in capsys.readouterr().err


@pytest.mark.parametrize(
    ("names", "page"),
    [
        ("ЛУНА Ил СамГТУ мВ 30°С «Луна» №1 БАЙТів Љубав ЁЖ м·с", "cp1251"),  # noqa: RUF001
        ("ÄÖ it’s l’été “A” ±½° ÇÃO Œuvre ¿Qué m² Škoda", "cp1252"),  # noqa: RUF001
    ],
)
def test_european_names_are_never_taken_for_east_asian(names, page):
    for name in names.split():
        data = f"{name},1,2\n".encode(page)
        assert as_text(data) in (data.decode("cp1251"), data.decode("cp1252", "replace"))


def test_ordinary_european_text_gets_no_notice(capsys):
    as_text("антенна,Чибис-1,30°\n".encode("cp1251"))
    as_text("Größe,it\u2019s,30°\n".encode("cp1252"))
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ("a\n# Чибис\n".encode() + "Чибис".encode("cp1251"), "line 3 is damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"\xef\xbb\xbf \r\n", "empty"),
    ],
)
def test_what_is_not_text_is_refused(data, reason):
    with pytest.raises(InputError, match=reason):
        as_text(data)


def test_a_table_is_told_which_column_it_lacks():
    with pytest.raises(InputError, match=r"columns frame, u, v; it lacks v$"):
        rows("Frame,U\n1,2\n", ["frame", "u", "v"])


def test_keys_and_headings_may_be_in_any_case(tmp_path):
    text = (BUNDLED / "separation.toml").read_text().replace("targets/", f"{BUNDLED}/targets/")
    shouted = re.sub(r"(?m)^(\w+ =|\[.*?\])", lambda found: found[0].upper(), text)
    (tmp_path / "separation.TOML").write_text(shouted)
    assert load_scenario(tmp_path / "separation.TOML") == load_scenario("separation")


def test_steps_under_headings_of_mixed_case_keep_their_order(tmp_path):
    headings = enumerate(["Step", "step", "Step"])
    text = "".join(f'[[{h}]]\nKind = "hold"\nstart_s = {k}\nEND_S = {k + 1}\n' for k, h in headings)
    (tmp_path / "p.toml").write_text(text)
    assert [step.start_s for step in load_program(tmp_path / "p.toml")[0].step] == [0, 1, 2]
    (tmp_path / "p.toml").write_text(text + "end_s = 9")
    with pytest.raises(InputError, match="'end_s' is there twice"):
        load_program(tmp_path / "p.toml")


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), ("|", ".")]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["", "\n\n", "sep=;\n", 'Slews, as "measured\n']),
    st.permutations(["Angle (deg)", "note", "TIME_S"]),
)
def test_a_table_gives_its_numbers_in_any_dialect(values, marks, quoting, title, columns):
    file = io.StringIO()
    writer = csv.DictWriter(file, columns, delimiter=marks[0], quoting=quoting, lineterminator="\n")
    writer.writeheader()
    for pair in values:
        angle, time = (repr(each).replace(".", marks[1]) for each in pair)
        writer.writerow({"Angle (deg)": angle, "TIME_S": time, "note": "a, b; c"})
    found = rows(title + file.getvalue() + "\n", ("angle_deg", "time_s"))
    assert [tuple(number(cell, "") for cell in cells) for _, cells in found] == values


@pytest.mark.parametrize("cell", ["1234,5", "1 234,5", "1.234,5", "1,234.5", "1'234.5", "1,2345E3"])
def test_numbers_are_read_in_any_locale(cell):
    assert number(cell, "") == 1234.5


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('a,b\n"1,234",2\n', "line 2: '1,234' could be 1234 or 1.234"),
        ("a;b\n1.234;2,5\n", "line 2: '1.234' could be 1234 or 1.234"),
        ("a,b\n1,5,2,5\n", "decimal commas"),
        ("a,b,a\n1,2,3\n", "twice"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_cause(text, reason):
    with pytest.raises(InputError, match=reason):
        list(rows(text, ("a", "b")))


def test_a_misspelt_column_is_refused_with_the_right_one():
    with pytest.raises(InputError, match="'angel_deg', did you mean 'angle_deg'"):
        rows("angel_deg,time_s\n1,2\n", ("angle_deg", "time_s"))


@pytest.mark.parametrize(
    ("header", "per_m", "more"),
    [
        ("name,x_m,y_m,z_m", 1, ""),
        ("ID,X (mm),Y (mm),Z (mm),remark", 1000, ",glued"),
        ("Точка,x [мм],y [мм],z [мм]", 1000, ""),
        ("label,x,y,z,Unit", 1 / 0.0254, ",in"),
        ("name,x,y,z\n-,[mm],[mm],[mm]", 1000, " mm"),
        ("Units: cm\nname,x,y,z", 100, ""),
    ],
)
def test_a_target_from_points_in_any_unit(header, per_m, more, tmp_path):
    lines = [f"p{k},{x},{y},{z}{more}" for k, (x, y, z) in enumerate(np.multiply(CORNERS_M, per_m))]
    target = target_from("\n".join([header, *lines]), tmp_path)
    assert target.names == ["p0", "p1", "p2", "p3"]
    np.testing.assert_allclose(target.points_m, CORNERS_M, atol=1e-15)


def test_a_table_can_say_all_that_a_landmark_has(tmp_path):
    text = (
        "name;x_mm;y_mm;z_mm;diameter;Kind;polarity;root_x;root_y;root_z;normal_x;normal_y;normal_z\n"
        "a;0;0;0;20;Tip;;0;0;500;;;\nb;100;0;0;5,0;;DARK;;;;0;0;-1\nc;0;100;0;;;;;;;;;\nd;0;0;100;;;;;;;;;"
    )
    tip, disc, plain, _ = target_from(text, tmp_path).landmark
    assert (tip.kind, tip.radius_m, tip.root_m) == ("tip", 0.01, (0, 0, 0.5))
    assert (disc.polarity, disc.radius_m, disc.normal) == ("dark", 0.0025, (0, 0, -1))
    assert (plain.kind, plain.radius_m, plain.root_m) == ("spot", 0, None)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("name,x,y,z\na,0,0,0", "no unit"),
        ("name,x_mn,y_mn,z_mn\na,0,0,0", "unit 'mn' is not known"),
        ("name,x_m,y_m\na,0,0", "no column for z"),
        ("name,x_m,y_m,z_m\na,0,,0", "line 2: it has no y"),
        ("name,x_m,y_m,z_m,raduis_m\na,0,0,0,1", "did you mean 'radius_m'"),
        ("name,x_m,y_m,z_m\nTotal,1,2,3", "looks like a summary"),
        ("name,x_m,y_m,z_m\na,1 mm,2,3", "'1 mm' is not a finite number"),
        ("0,0,0\n1,0,0", "under a header"),
    ],
)
def test_a_table_that_leaves_the_target_in_doubt_is_refused(text, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        target_from(text, tmp_path)


def test_real_leds_give_their_range_from_a_table_and_a_focal_length(data, tmp_path):
    leds, out = data / "leds", tmp_path / "poses.csv"
    files = {"camera": "452.9px,640x480", "target": leds / "positions.csv"}
    hil.pose(leds / "frame-0001-pixels.csv", out, **files)
    [row] = csv.DictReader(out.read_text().splitlines())
    assert float(row["z_m"]) == pytest.approx(0.187, abs=0.002)


def test_a_table_gives_each_landmarks_light_and_keeps_its_own_notes_on_that(tmp_path):
    rows = "a,0,0,0,Sun,0.5,", "b,9,0,0,,,0.02", "c,0,9,0,red LED,high,", "d,9,9,1,own,0.5,"
    text = "\n".join(["name,x_mm,y_mm,z_mm,light,albedo,intensity_w_sr", *rows])
    (tmp_path / "t.csv").write_text(text)
    found = [
        (e.light, e.albedo, e.intensity_w_sr) for e in hil.load_target(tmp_path / "t.csv").landmark
    ]
    assert found == [("sun", 0.5, None), (None, None, 0.02), (None,) * 3, (None,) * 3]
