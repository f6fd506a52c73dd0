"""Years in other forms, years across the top, a second header row, SPiCT's layout, workbooks."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from support.table_forms import workbook

from pandalus.inputs.compositions import read_compositions
from pandalus.inputs.series import SeriesData, read_series
from pandalus.inputs.source import ReadOptions, Source
from pandalus.inputs.writing import csv_text

CLEAN = "year,catch,survey\n1998,500.0,1.5\n1999,2000.0,2.5\n2000,700.0,3.5\n"
ROWS = [["year", "catch", "survey"], [1998, 500, 1.5], [1999, 2000, 2.5], [2000, 700, 3.5]]


@pytest.mark.parametrize(
    "form",
    [
        *("{0}*", "*{0}", "{0} **", "{0}¹", "{0}¹⁾", "{0} 1)", "{0}a", "{0} (prelim.)", "{0}(p)"),
        *("{0} foreløpig", "{0}/{1}", "{0}/{2:02}", "{0}-{2:02}", "{0} – {1}", "{0}/{2:02}*"),
        *("{0}-01-01", "{0}-12-31 00:00:00", "{0}-01-01T00:00:00Z", "{0}/7/1", "01.01.{0}"),
        *("12/31/{0}", "1/1/{0} 12:00:00 AM", "31-Dec-{0}", "1. januar {0}", "Jan {0}"),
    ],
)
@pytest.mark.parametrize("header", ["year", "Date", "Fiskveiðiár", "Fishing year", "Saison"])
def test_years(read, form, header):
    rows = [f"{form.format(y, y + 1, (y + 1) % 100)};{c};{s};new gear" for y, c, s in ROWS[1:]]
    content = "\n".join(["Shrimp", f"{header};catch;survey;remark", *rows, "* preliminary"])
    assert csv_text(read(content).frame) == CLEAN


@pytest.mark.parametrize(
    "content",
    [
        "Reker\nÅr;1998;1999;2000*\nFangst;500;2000;700\nsurvey;1,5;2,5;3,5\nKilde: ICES\n",
        ",2000,1999,1998\ncatch,700,2000,500\nTAC,900,900,800\nsurvey,3.5,2.5,1.5\n",
        '"X1998" "X1999" "X2000"\n"catch" 500 2000 700\n"survey" 1.5 2.5 3.5\n',
        "Series,Unit,1998/99,1999/00,2000/01\ncatch,t,500,2000,700\nsurvey,,1.5,2.5,3.5\n",
        "year,catch,survey\nyr,'000 t,kg/h\n1998,500,1.5\n1999,2000,2.5\n2000,700,3.5\n",
        "year,catch,survey,trawl\n,t,-,hours\n1998,500,1.5,7\n1999,2000,2.5,3\n2000,700,3.5,9\n",
        "year,Landings,,,survey\n,DK,NO,Total,\n1998,400,100,500,1.5\n1999,1500,500,2000,2.5\n"
        "2000,300,400,700,3.5\n",
        "year,catch,survey\n1998,500*,1.5¹\n1999,2000 ²⁾,2.5\n2000,700†,3.5**\n",
        workbook({"A": [["Title"], [], *([None, *row] for row in zip(*ROWS, strict=True))]}),
        workbook({"A": [ROWS[0], *([datetime.date(y, 1, 1), c, s] for y, c, s in ROWS[1:])]}),
        # The numbers 1998 to 2000, in cells that were formatted as dates.
        "year,catch,survey\n1905-06-20,500,1.5\n1905-06-21,2000,2.5\n1905-06-22,700,3.5\n",
        "year,catch,survey,Notes,Notes\n35796,500,1.5,a,b\n36161,2000,2.5,,\n36526,700,3.5,,\n",
    ],
    ids=range(12),
)
def test_layouts(read, content):
    assert csv_text(read(content).frame) == CLEAN


def test_a_row_of_units_gives_the_unit(read):
    assert read(CLEAN.replace("\n", "\n,1000 t,\n", 1)).unit == "kt"


def test_dataframes_turned_or_dated():
    frame = pd.read_csv(io.StringIO(CLEAN)).set_index("year")
    dated = frame.set_axis(pd.to_datetime(frame.index.astype(str)).rename(None))
    for other in (frame.T, dated, dated.to_period("Y")):
        assert csv_text(read_series(Source(None, {"file": other}), SeriesData(), {}).frame) == CLEAN


@pytest.mark.parametrize("top", ["length,1998,1999/00,2000*", "CL,X1998,X1999,X2000"])
def test_lengths_with_a_column_for_each_year_are_not_turned(folder, top):
    source = folder(lengths=f"{top}\n8.5,1,2,3\n9.5,4,5,6\n")
    samples = read_compositions(source, "lengths", "lengths", ReadOptions())
    assert samples.groupby("year")["count"].sum().to_dict() == {1998: 5, 1999: 7, 2000: 9}


def test_spict_seasons_fleets_and_fishing_years(read, refusal):
    content = (
        "time_start,time_end,fleet,obs\n1998.5,1999,1,2\n1999,1999.5,1,3\n1999.5,2000.5,1,7\n"
        "1999.25,1999.25,2,10\n1999.75,,2,11\n1998.5,1998.5,3,4\n"
    )
    assert csv_text(read(content).frame) == (
        "year,catch,survey_2,survey_2_timing,survey_3,survey_3_timing\n"
        "1998,5.0,10.0,0.75,4.0,0.0\n1999,7.0,11.0,0.25,,\n"
    )
    assert "do not make one whole year" in refusal(content.replace("2000.5", "2000"))
    assert "either periods" in refusal(content + "2000.6,2000.6,1,4\n")
    assert "repeated" in refusal(content.replace("1999.75", "1999.3"))
    fleets = content + "1998.5,1999.5,4,1\n1999.5,2000.5,4,2\n"
    for labelled in (fleets, fleets.replace(",4,", ",pots,").replace(",1,", ",trawl,")):
        assert read(labelled).frame["catch"].tolist() == [6, 9]


def test_catches_in_long_form_by_fleet(read):
    content = "year,fleet,catch\n1998,a,1\n1998,b,2\n1999,a,3\n1999,b,4\n"
    frame = read(content, files={"i": "year,survey\n1998,1\n"}, indices_file="i").frame
    assert frame["catch"].tolist() == [3, 7]


def edited(content, change):
    book, saved = openpyxl.load_workbook(io.BytesIO(content)), io.BytesIO()
    change(book)
    book.save(saved)
    return saved.getvalue()


def rewritten(content, old, new):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as parts, zipfile.ZipFile(saved, "w") as archive:
        for name in parts.namelist():
            # openpyxl writes an empty value in another way where lxml is installed.
            archive.writestr(name, parts.read(name).replace(b"<v></v>", b"<v />").replace(old, new))
    assert saved.getvalue().count(new)
    return saved.getvalue()


def test_a_hidden_sheet_is_read_only_by_name_or_as_the_only_table(read, caplog):
    def hide(book):
        book["Old"].sheet_state = "hidden"

    old = [ROWS[0], [1990, 1, 1]]
    book = edited(workbook({"Data": list(zip(*ROWS, strict=True)), "Old": old}), hide)
    assert csv_text(read(book).frame) == CLEAN
    assert read(book, sheet="Old").frame["year"].tolist() == [1990]
    assert len(read(edited(workbook({"Read me": [["Shrimp"]], "Old": old}), hide)).frame) == 1
    assert "read the hidden sheet 'Old'" in caplog.text


def test_raised_marks_in_rich_text(read):
    def mark(book):
        for place, text, raised in [("A4", "2000", "1"), ("B2", "500", "a)"), ("C3", "2.5", "2")]:
            font = InlineFont(vertAlign="superscript")
            book["A"][place] = CellRichText(text, TextBlock(font, raised))
        book["A"]["B1"] = CellRichText("Catch", TextBlock(font, "1"))
        book["A"]["B4"] = CellRichText("7", TextBlock(InlineFont(b=True), "00"))

    assert csv_text(read(edited(workbook({"A": ROWS}), mark)).frame) == CLEAN


def test_a_formula_that_gives_zero_is_believed_only_from_a_spreadsheet(read, refusal):
    book = workbook({"A": [*ROWS[:3], [2000, "=1-1", "=B3"]]})
    book = rewritten(book, b"1-1</f><v />", b"1-1</f><v>0</v>")
    unflagged = rewritten(book, b'fullCalcOnLoad="1"', b'fullCalcOnLoad="0"')
    assert "row 4, column 'catch'" in refusal(book) and "formula" in refusal(unflagged)
    calculated = rewritten(unflagged, b"B3</f><v />", b"B3</f><v>2000</v>")
    assert read(calculated).frame["catch"].tolist() == [500, 2000, 0]


def ods(rows):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{body}</table:table>')
    return content.getvalue()


def test_a_joined_digit_shows_by_its_size(read, refusal):
    assert csv_text(read(ods([*ROWS[:3], [2000, "700", "3,5"]])).frame) == CLEAN
    raised = [2000, '700<text:span text:style-name="raised">1</text:span>', 3.5]
    assert "row 4, column 'catch': '7001' is text" in refusal(ods([*ROWS[:3], raised]))
    assert "'7001' is text" in refusal(workbook({"A": [*ROWS[:3], [2000, "7001", 3.5]]}))


def test_text_in_a_sheet_needs_other_cells_to_show_its_decimal_mark(read, refusal):
    texts = [["year", "catch"], [1998, "5.590"], [1999, "5.713"], [2000, "7.247"]]
    assert "ambiguous" in refusal(workbook({"A": texts}))
    for last in (7.5, "7.5"):
        assert read(workbook({"A": [*texts, [2001, last]]})).frame["catch"][0] == 5.59


def test_an_ods_file_whose_formulas_a_script_left_at_zero(read, refusal):
    formula = b'office:value="0" table:formula="of:=1+1"'
    book = rewritten(ods([*ROWS[:3], [2000, 0, 3.5]]), b'office:value="0"', formula)
    assert "formulas have not been calculated" in refusal(book)
    assert csv_text(read(rewritten(book, b'value="0"', b'value="700"')).frame) == CLEAN


def test_a_gap_gets_a_warning_where_it_may_be_an_error_cell(read, caplog):
    rows = [*ROWS[:2], [1999, 2000, ""], ROWS[3]]
    read(workbook({"A": rows}))
    assert "gap" not in caplog.text
    read(ods(rows))
    assert "row 3, column 'survey': the series has a gap" in caplog.text
