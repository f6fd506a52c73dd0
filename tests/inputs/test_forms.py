"""Every way of saving a table gives the numbers of the clean one."""

import io
import math
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.table_forms import damage, random_form, workbook, write_form

from pandalus.errors import InputError
from pandalus.inputs.series import SeriesData, read_series
from pandalus.inputs.source import Source
from pandalus.inputs.text import read_text
from pandalus.inputs.writing import csv_text

CLEAN = "year,catch,cpue\n1990,1200.5,0.5\n1991,950.0,\n1992,13000.0,1.25\n"


def random_table(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 12)
    frame = pd.DataFrame({"year": 1970 + np.arange(count)})
    for name in ["catch", "cpue", "survey_2"][: rng.integers(2, 4)]:
        values = 1 + rng.lognormal(rng.uniform(0, 12), 1, count).round(rng.integers(5))
        if name != "catch":
            values[1:][rng.random(count - 1) < 0.4] = np.nan
        frame[name] = values.round(4)
    frame.loc[0, "catch"] = 12.5  # shows the decimal mark, without which 1,234 may be refused
    return csv_text(frame)


def test_random_tables_in_random_forms_read_back(read):
    for seed in range(400):
        clean, form = random_table(seed), random_form(seed)
        assert csv_text(read(write_form(clean, form)).frame) == clean, form


def test_damaged_tables_give_a_result_or_one_message(read):
    outcomes = []
    for seed in range(600):
        content = damage(write_form(random_table(seed), random_form(seed)), seed)
        try:
            frame = read(content).frame
        except InputError as error:
            assert str(error).startswith("stock") and "\n" not in str(error), seed
            outcomes.append("refused")
        else:
            assert (np.diff(frame["year"]) == 1).all() and (frame["catch"][:-1] >= 0).all(), seed
            outcomes.append("read")
    assert set(outcomes) == {"read", "refused"}


@pytest.mark.parametrize(
    "content",
    [
        "År;Fangst (t);CPUE\r\n1990;1 200,5;0,5\r\n1991;950;-\r\n1992;13 000;1,25\r\n".encode(
            "cp1252"
        ),
        "År;Fangst;cpue\n1990;1200,5;0,5\n1991;950;\n1992;13000;1,25\n".encode("cp850"),
        "Année;Captures;cpue\r1990;1200,5;0,5\r1991;950;\r1992;13000;1,25".encode("mac_roman"),
        "A\u0301r\tAfli\tcpue\n1990\t1\u202f200,5\t,5\n1991\t950\t.\n1992\t1,3E+4\t1,25\n",
        '"year" "catch" "cpue"\n"1" 1990 1200.5 0.5\n"2" 1991 950 NA\n"3" 1992 13000 1.25\n',
        '"","catch","cpue"\n"1990",1200.5,0.5\n"1991",950,NA\n"1992",13000,1.25\n',
        "catch cpue\n1990 1200.5 0.5\n1991 950 NA\n1992 13000 1.25\n",
        "X,year,Catch..t.,cpue\n1,1990,1200.5,0.5\n2,1991,950,NA\n3,1992,13000,1.25\n",
        "year  catch (t)  cpue\n----  ---------  ----\n1990    1 200.5   0.5\n1991        950\n"
        "1992     13 000  1.25\n",
        'year,catch,cpue\n1990,"1,200.5",0.5\n1991,950,\n1992,"13,000",1.25\n',
        "year;catch;cpue\n1990;1.200,5;0,5\n1991;950;\n1992;13.000;1,25\n",
        'year,"catch\n(t)",cpue\n1990,1200.5,0.5\n1991,950,\n1992,13000,1.25\n',
        "year,catch,cpue\n,(t),[kg/h]\n1990,1200.5,0.5\n1991,950,\n1992,13000,1.25\n",
        "year,catch,cpue,\n1990,1200.5,0.5,\n1991,950,,no survey\n1992,13000,1.25,\n1,A footnote",
        "year,catch,cpue,unused\n1990,1200.5,0.5,\n1991,950,,\n1992,13000,1.25,\n",
        "   year   catch  cpue  unused\n1  1990  1200.5   0.5\n2  1991     950    NA\n"
        "3  1992   13000  1.25\n",
        CLEAN + ",,\n" * 1_000_000,
    ],
    ids=range(17),
)
def test_saved_forms(read, content):
    assert csv_text(read(content).frame) == CLEAN


@pytest.mark.parametrize(
    ("rows", "settings", "catches"),
    [
        ("year,catch\n1990,1.234\n1991,93.510\n1992,950", {}, [1.234, 93.51, 950]),
        ("year\tcatch\n1990\t1.234\n1991\t93.510", {}, [1.234, 93.51]),
        ("year;catch\n1990;1,234\n1991;93,510", {}, [1.234, 93.51]),
        ("year\tcatch\ti\n1990\t1,234\t0,5\n1991\t950\t1", {}, [1.234, 950]),
        ("year\tcatch\n1990\t1,234\n1991\t1,234,567", {}, [1234, 1234567]),
        ("year\tcatch\n1990\t1,234\n1991\t950", {"decimal": "."}, [1234, 950]),
        ("year\tcatch\n1990\t1,234\n1991\t950", {"decimal": ","}, [1.234, 950]),
        ("year;catch\n1990;1.234\n1991;950", {"decimal": ","}, [1234, 950]),
        ("year,catch\n1990,5\n1991,-999", {"missing": [-999]}, [5, math.nan]),
        ("year,catch\n1990,5\n1991,n.d.", {"missing": "N.D."}, [5, math.nan]),
        ("year,catch\n1990,5\n1991,6\nTotal,11", {"skip_rows": ["total"]}, [5, 6]),
        ("year,catch,landings\n1990,5,4", {"columns": {"Landings": "sold"}}, [5]),
        ("vuosi;saalis\n1990;5", {"columns": {"vuosi": "year", "saalis": "catch"}}, [5]),
        (
            "год;catch\n1990;5".encode("cp1251"),
            {"encoding": "cp1251", "columns": {"год": "year"}},
            [5],
        ),
    ],
)
def test_other_cells_or_a_setting_settle_the_reading(read, rows, settings, catches):
    np.testing.assert_array_equal(read(rows, **settings).frame["catch"], catches)


def test_a_sheet_is_chosen_by_name_number_or_being_the_only_table(read, refusal, folder):
    old, new = [["year", "catch"], [1990, 1]], [["year", "catch"], [1990, 2]]
    book = workbook({"Read me": [["Shrimp", "2013"]], "Old": old, "New": new})
    assert "Old, New" in refusal(book) and "sheet =" in refusal(book)
    assert "Did you mean 'New'" in refusal(book, sheet="Neww")
    assert read(book, sheet="new").frame["catch"][0] == 2
    assert read(book, sheet=2).frame["catch"][0] == 1
    assert read(workbook({"Read me": [["Shrimp"]], "New": new})).frame["catch"][0] == 2
    table = folder(**{"b.xlsx": book}).table("file", "b.xlsx#New", SeriesData(sheet="Old"))
    assert table.numbers("catch")[0] == 2


def test_dataframes_read_as_files_do(tmp_path):
    def read(frame):
        return csv_text(read_series(Source(tmp_path, {"file": frame}), SeriesData(), {}).frame)

    frame = pd.read_csv(io.StringIO(CLEAN))
    indexed = frame.set_index("year")
    for other in (frame[::-1], indexed, indexed.rename_axis(None), frame.convert_dtypes()):
        assert read(other) == CLEAN
    assert read(frame.astype("float32").rename(columns={"year": "År"})) == CLEAN
    with pytest.raises(InputError, match="DataFrame 'file', row 2, column 'catch'.*negative"):
        read(frame.assign(catch=[1, -2, 3]))
    with pytest.raises(InputError, match="row 1, column 'cpue'.*not a number"):
        read(frame.assign(cpue=[True, False, True]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_text_loses_its_mark_and_windows_line_ends(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('title = "Sept-Îles"\r\n[data]\r\n'.encode(encoding))
    assert read_text(tmp_path / "a.toml") == 'title = "Sept-Îles"\n[data]\n'


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@sum(a1)", "<script>", 'a,"b";c', "'a"])
def test_any_name_is_written_as_text_and_reads_back(read, name):
    frame = pd.DataFrame({"year": [1990], "catch": [1.0], name: [2.0], f"{name}_se": [0.1]})
    text = csv_text(frame)
    assert not any(header[0] in "=+-@" for header in pd.read_csv(io.StringIO(text)).columns)
    pd.testing.assert_frame_equal(read(text).frame, frame)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Reads a frame, saves it as a run folder does, and reads it again."""
    source = Source(tmp_path_factory.mktemp("saved"))

    def saved(frame):
        (source.folder / "a.csv").write_text(csv_text(frame), encoding="utf-8")
        return read_series(source, SeriesData().as_saved(file="a.csv"), {}).frame

    return saved


@given(st.lists(st.floats(0, 1e100), min_size=1, max_size=8))
def test_floats_read_back_exactly(saved, catches):
    frame = pd.DataFrame({"year": 1990 + np.arange(len(catches)), "catch": catches})
    assert saved(frame)["catch"].tolist() == catches


@given(st.text("aSEse_ .'=()[]#,;\"\n\tÅİ1-", max_size=8))
def test_a_name_that_was_read_once_survives_saving(saved, name):
    once = None
    with suppress(InputError):
        once = saved(pd.DataFrame([[1990, 1.0, 2.0]], columns=["year", "catch", name]))
    if once is not None:
        pd.testing.assert_frame_equal(saved(once), once)
