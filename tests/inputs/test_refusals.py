"""What could be misread is refused, with its place and the way out."""

import datetime
import io
import zipfile

import pytest
from support.table_forms import workbook

from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.source import ReadOptions

TOP = "Shrimp\n\nyear,catch,cpue\n1990,5.5,1.5\n1991,6.5,2.5\n"  # the next row is row 6


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ('1992,"1,234",2', ["column 'catch'", "1234 or 1.234", "decimal ="]),
        ("1992,7,-999", ["column 'cpue'", "missing = [-999]"]),
        ("1992,-99.9,1", ["column 'catch'", "missing = [-99.9]"]),
        ("1992,7,9999\n1993,7,2", ["column 'cpue'", "missing = [9999]"]),
        ("Total,12,4", ["column 'year'", 'skip_rows = ["Total"]']),
        ("I alt,12,", ['skip_rows = ["I alt"]']),
        ("Total catch: all years,12,", ["skip_rows"]),
        (",12,4", ["column 'year'", "totals"]),
        ("-,12,4", ["column 'year'"]),
        ("1990-1991,12,4", ["column 'year'", "1990 is repeated"]),
        ("1992-1995,12,4", ["column 'year'", "skip_rows"]),
        ("1992 (Jan-Jun),7,2", ["column 'year'", "not a number"]),
        ("1992-12-31 23:00:00,7,2", ["column 'year'", "not a number"]),
        ("1992,10³,2", ["column 'catch'", "not a number"]),
        ("1992,7%,2", ["column 'catch'", "not a number"]),
        ("Forecast for next year,7,2", ["column 'year'"]),
        ("#REF!,7,2", ["column 'year'"]),
        ("1992;7;2", ["column 'year'"]),
        ("1992,ca. 7,2", ["column 'catch'", 'missing = ["ca. 7"]']),
        ("1992,7,<0.1", ["column 'cpue'", "not a number"]),
        ("1992,7,inf", ["not a number"]),
        ("1992,7,1e999", ["too large"]),
        ("1992,1_000,2", ["not a number"]),
        ("1992,12 34,2", ["not a number"]),
        ("1992,7,5,2", ["4 cells for 3"]),
        ("1992,1,234,", ["4 cells for 3"]),
        ('1992,"7,2', ["quotation mark"]),
        ('1992,7,"2\n1993,8,3"', ["quotation mark"]),
        ("1992.5,7,2", ["whole number"]),
        ("1991,7,2", ["1991 is repeated", "row 5"]),
        ("1993,7,2", ["1992 is missing"]),
        ("19920,7,2", ["not a year"]),
        ("1992,-7,2", ["column 'catch'", "negative"]),
        ("1992,7,0", ["column 'cpue'", "above zero"]),
        ("1992,,2\n1993,7,2", ["column 'catch'", "1992 is missing"]),
    ],
)
def test_a_bad_row_is_named(refusal, last, words):
    message = refusal(TOP + last + "\n")
    assert message.startswith("stock, row 6")
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("year\tcatch\n1990\t1,234\n1991\t2,345", ["row 2", "ambiguous"]),
        ("year;catch\n1990;1.234\n1991;2.345", ["row 2", "ambiguous"]),
        ("year;catch\n1990;950\n1991;1,020", ["row 3", "ambiguous"]),
        ("year\tcatch\n1990\t950\n1991\t1.020", ["row 3", "ambiguous"]),
        ("year;catch;i\n1990;950;0,5\n1991;1.020;0,6", ["row 3", "ambiguous"]),
        ("year,catch,cpue,CPUE\n1990,1,2,3", ["row 1", "'cpue' and 'CPUE'"]),
        ("year,catch,Fangst\n1990,1,2", ["both named 'catch'", "columns ="]),
        ("year,catch,,i\n1990,1,2,3", ["row 2, column 3", "no name"]),
        ("year catch a b\n1990 1 2 3\n1991 1 300", ["row 3", "Write NA"]),
        ("1989,5\nyear,catch\n1990,1", ["row 1", "above the column names"]),
        ("year,katch\n1990,1", ["no column 'catch'", "Did you mean 'katch'"]),
        ("when,catch\n1990,1", ["no column 'year'"]),
        ("year,catch\n", ["no rows"]),
        ("", ["empty"]),
        ("year   catch  i\n1990   5      1\nTotal  5", ["row 3", "skip_rows"]),
        ("year,catch,a\n1990,1,n.d.\n1991,1,n.d.\n1992,1,7", ["row 2, column 'a'", "missing ="]),
        ("year,catch,a\n1990,1,7 t\n1991,1,8 t", ["row 2, column 'a'", "not a number"]),
        ("year,catch\n1990,5713\n1991,7.247\n1992,8847", ["row 3", "ambiguous"]),
        ("year,1990,1991,1992\ncatch,5,-6,7", ["column 3, row 'catch'", "negative"]),
        ("year,1990,1991,1992,Total\ncatch,5,6,7,18", ["column 5", 'skip_rows = ["Total"]']),
        ("year,1990,1991,1992\ncatch,5,1,600,7", ["row 2", "5 cells for 4"]),
        ("year,catch,съёмка,индекс\n1990,1,1,1".encode("cp1251"), ["row 1", "encoding ="]),
        ("År,catch\n1990,1\n".encode() + b"foreb\xf8pig", ["row 3", "UTF-8"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", ["not a text file"]),
        (b"\xd0\xcf\x11\xe0", [".xls"]),
        (b"PK\x03\x04 and no more", ["not a readable .xlsx"]),
    ],
)
def test_a_bad_table_is_explained(refusal, content, words):
    message = refusal(content)
    assert message.startswith("stock") and all(word in message for word in words), message


@pytest.mark.parametrize(
    ("cell", "word"),
    [("=B2*2", "formula"), (datetime.date(2020, 5, 1), "2020-05-01"), ("#DIV/0!", "#DIV/0!")],
)
def test_what_excel_made_of_a_number_is_not_taken_as_missing(refusal, cell, word):
    message = refusal(workbook({"A": [["year", "catch", "i"], [1990, 1, 1], [1991, 1, cell]]}))
    assert "sheet 'A', row 3, column 'i'" in message and word in message


def test_a_declared_decimal_mark_is_held_to(refusal):
    assert "decimal comma" in refusal("year;catch\n1990;1.5", decimal=",")


@pytest.mark.parametrize(
    "setting",
    [
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"decimal": ";"},
        {"missing": [True]},
        {"sheet": 1.5},
    ],
)
def test_a_bad_setting_is_named(refusal, setting):
    assert f"key '{next(iter(setting))}'" in refusal(TOP, **setting)


def test_a_file_that_is_not_there(folder):
    for name, words in {"a.csv": "no such file", ".": "folder", "a\0": "must be a path"}.items():
        with pytest.raises(InputError, match=words):
            folder().table("file", name, ReadOptions())


def table(years, indices):
    header = ",".join(["year", "catch", *(f"i{n}" for n in range(indices))])
    return "\n".join([header, *(f"{1000 + n}" + ",1" * (indices + 1) for n in range(years))])


def test_limits_admit_their_own_size_and_no_more(read, refusal):
    assert len(read(table(limits.MAX_YEARS, 1)).frame) == limits.MAX_YEARS
    assert len(read(table(2, limits.MAX_SERIES)).indices) == limits.MAX_SERIES
    assert "limit of 1,000 years" in refusal(table(limits.MAX_YEARS + 1, 1))
    assert "limit of 100" in refusal(table(2, limits.MAX_SERIES + 1))
    assert "limit of 2,000 columns" in refusal(table(2, limits.MAX_COLUMNS))
    assert "limit of 200,000 rows" in refusal("year,catch\n" + "1,1\n" * limits.MAX_ROWS)
    assert "limit of 20 MB" in refusal(b" " * (limits.MAX_FILE_BYTES + 1))
    assert "limit of 200 characters" in refusal(f"year,catch,{'a' * 201}\n1990,1,1")


def test_a_workbook_that_unpacks_too_far_is_not_opened(refusal, monkeypatch):
    content = io.BytesIO(workbook({"A": [["year", "catch"], [1990, 1]]}))
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", bytes(limits.MAX_UNPACKED_BYTES))
    monkeypatch.delattr(zipfile.ZipFile, "open")
    assert "unpacks to 50 MB" in refusal(content.getvalue())
