import numpy as np
import pandas as pd
import pytest

from pandalus.inputs.series import SeriesData, index_observations, read_series
from pandalus.inputs.source import Source
from pandalus.inputs.writing import csv_text

WIDE = (
    "year,catch,a,a_se,b,b_timing\n"
    "1990,5.0,1.0,0.1,,\n1991,6.0,2.0,0.2,7.0,0.5\n1992,,3.0,0.3,8.0,0.75\n"
)
CATCH = "Year,Catch\n1990,5\n1991,6\n"
LONG = (
    "year,index,value,se,timing\n"
    "1990,A,1,0.1,\n1991,A,2,0.2,\n1992,a,3,0.3,\n1991,B,7,,0.5\n1992,B,8,,0.75\n"
)


def test_a_name_that_says_nothing_is_an_index(read):
    series = read(WIDE)
    assert index_observations(series.frame, "a", series.indices["a"]).values.tolist() == [
        [1990, 1, 0.1, 0],
        [1991, 2, 0.2, 0],
        [1992, 3, 0.3, 0],
    ]
    assert index_observations(series.frame, "b", series.indices["b"]).values.tolist() == [
        [1991, 7, 0, 0.5],
        [1992, 8, 0, 0.75],
    ]


def test_listed_indices_keep_their_spelling_and_nothing_else_is_read(read):
    content = "year,catch,CPUE,cv,remark,cod,x_se\n1990,5,1,0.1,good,9,1\n1991,6,2,,poor,8,1\n"
    listed = {"Cpue": {"se": "CV", "timing": 0.25, "exclude": [1991]}}
    series = read(content, listed, others=["Cod"])
    assert list(series.frame) == ["year", "catch", "Cpue", "Cpue_se", "Cod"]
    assert series.frame["Cpue"].tolist() == [1, 2]
    fitted = index_observations(series.frame, "Cpue", series.indices["Cpue"])
    assert fitted.values.tolist() == [[1990, 1, 0.1, 0.25]]
    saved = {"Cpue": series.indices["Cpue"].model_dump()}
    assert read(csv_text(series.frame), saved, others=["Cod"]).frame.equals(series.frame)


def test_companion_columns_apply_to_a_listed_index(read):
    assert read(WIDE, {"a": {}}).indices["a"].se == "a_se"
    assert read(WIDE.replace("a_se", "A SE (log)")).indices["a"].se == "a_se"


@pytest.mark.parametrize(
    ("content", "indices", "words"),
    [
        (WIDE.replace("a_se", "c_se"), None, "column 'c_se': there is no index 'c'"),
        (WIDE.replace("0.2", "-0.2"), None, "row 3, column 'a_se', value '-0.2'"),
        (WIDE.replace("0.2", ""), None, "value in 1991 but no standard error"),
        (WIDE.replace("0.75", "9"), None, "row 4, column 'b_timing', value '9'"),
        (WIDE.replace("0.75", ""), None, "value in 1992 but no timing"),
        (WIDE, {"a": {"exclude": [1999]}}, "'indices.a.exclude': stock has no year 1999"),
        (WIDE, {"b": {"exclude": [1991, 1992]}}, "no value to fit"),
        (WIDE, {"aa": {}}, "Did you mean 'a'"),
        (WIDE, {"a": {"se": "cv"}}, "no column 'cv'"),
        (WIDE, {"a": {}, "A": {}}, "already serves 'a'"),
        (WIDE, {"a": {}, "a_se": {}}, "already serves 'a'"),
        (WIDE, {"fangst": {}}, "already serves 'catch'"),
    ],
)
def test_mistakes_in_an_index(refusal, content, indices, words):
    assert words in refusal(content, indices)


def test_gaps_in_the_catch_can_be_allowed(read):
    frame = read(WIDE.replace("5.0", ""), catch_gaps=True).frame
    np.testing.assert_array_equal(frame["catch"], [np.nan, 6, np.nan])


def test_the_unit_comes_from_the_header_and_may_not_contradict_it(read, refusal):
    content = "year,Catch (Tonnes),cpue [kg/h]\n1990,5,1\n"
    assert (read(content).unit, read(content).units["cpue"]) == ("t", "kg/h")
    assert 'unit = "kt"' in refusal(content, unit="kt")


def test_long_form_reads_as_wide(read, refusal):
    assert csv_text(read(CATCH, files={"i": LONG}, indices_file="i").frame) == WIDE
    assert csv_text(read(LONG + "1990,Fangst,5,,\n1991,catch,6,,\n").frame) == WIDE
    beside = "year,catch,survey,cpue\n1990,5,a,1\n1991,6,a,2\n1991,6,b,7\n"
    assert csv_text(read(beside).frame) == "year,catch,a,b\n1990,5.0,1.0,\n1991,6.0,2.0,7.0\n"
    assert "row 4, column 'catch'" in refusal(beside.replace("6,b", "9,b"))
    assert "i, row 7" in refusal(CATCH, files={"i": LONG + "1991,b,9,,0.5\n"}, indices_file="i")


def test_a_column_of_remarks_does_not_make_a_table_long(read):
    content = "year,catch,cpue,source\n1990,5,1,ICES\n1991,6,2,NAFO\n"
    assert read(content, {"cpue": {}}).frame["cpue"].tolist() == [1, 2]


def test_jabba_files_are_matched_by_year_and_name(read, refusal):
    files = {"i": "Yr,A,B\n1991,2,7\n1990,1,NA\n", "s": "Yr,B,A\n1990,0.9,0.1\n1991,0.7,0.2\n"}
    three = {"files": files, "indices_file": "i", "se_file": "s"}
    frame = read("Yr,Trawl,Pots\n1990,5,NA\n1991,4,2\n", **three).frame
    assert csv_text(frame) == (
        "year,catch,a,a_se,b,b_se\n1990,5.0,1.0,0.1,,0.9\n1991,6.0,2.0,0.2,7.0,0.7\n"
    )
    assert read("Yr,Total\n1990,5\n1991,6\n", **three).frame.equals(frame)
    fleets = "Yr,Trawl,Pots,both\n1990,5,0,5\n1991,4,2,6\n"
    assert "column 'both'" in refusal(fleets, **three)
    assert read(fleets, columns={"both": "catch"}, **three).frame.equals(frame)
    assert read(fleets.replace("both", "Total"), **three).frame.equals(frame)
    assert read(fleets.replace("Trawl", "A"), roles={"both": "total"}, **three).frame.equals(frame)
    assert "catch of 1990 is missing" in refusal("Yr,Catch\n1991,6\n", **three)
    files["s"] = "Yr,A\n1990,0.1\n"
    assert "1991 but no standard error" in refusal(CATCH, **three)
    files["s"] = "Yr,C\n1990,0.1\n"
    assert "s, column 'c'" in refusal(CATCH, **three)


def test_swordfish_reads_from_jabbas_own_files(outside_data):
    folder = outside_data / "swordfish"
    files = {"file": "CatchSWO_SA.csv", "indices_file": "cpueSWO_SA.csv", "se_file": "seSWO_SA.csv"}
    series = read_series(Source(folder), SeriesData(**files), {})
    assert len(series.indices) == 8
    for key, name in files.items():
        for column, values in pd.read_csv(folder / name).items():
            ending = "_se" if key == "se_file" and column != "Year" else ""
            np.testing.assert_allclose(series.frame[column.lower() + ending], values, rtol=1e-14)


@pytest.mark.parametrize("stock", ["albacore", "hake", "lobster"])
def test_real_tables_need_no_setting(outside_data, stock):
    path = outside_data / "polacheck" / f"{stock}.csv"
    frame = read_series(Source(path.parent), SeriesData(file=path.name), {}).frame
    np.testing.assert_allclose(frame, pd.read_csv(path), rtol=1e-14)
