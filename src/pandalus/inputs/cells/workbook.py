"""Chooses one sheet of a workbook, and gives its rows of cells.

calamine reads every format, but gives no formulas, errors or raised digits. So .xlsx, which is what
scripts write, goes through openpyxl.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from pandalus.errors import InputError, suggest
from pandalus.inputs import limits
from pandalus.inputs.cells import grid
from pandalus.inputs.cells.grid import Grid, Row, check_size
from pandalus.inputs.cells.number_parsing import RECALCULATE, Cell
from pandalus.inputs.cells.transposing import find_years_across
from pandalus.progress import notices

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_AWAITS_CALCULATION = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_WAS_CALCULATED = re.compile(rb"<calcChain|LibreOffice|</f><v>(?!0?<)")
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class OtherBook:
    """An .xls, .xlsb or .ods file."""

    def __init__(self, content: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.is_visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def rows(self, title: str) -> Iterator[list[Cell]]:
        for values in self._book.get_sheet_by_name(title).to_python(skip_empty_area=False):
            yield [grid.as_cell(value) for value in values]


def awaits_calculation(ods: zipfile.ZipFile) -> bool:
    """Whether a script wrote it with formulas, and with no result for any but 0."""
    cells = re.findall(rb"<table:table-cell [^<>]*", ods.read("content.xml"))
    formulas = [cell for cell in cells if b"table:formula=" in cell]
    has_result = re.compile(rb'office:(?:\w+-)?value="(?!0(?:\.0)?")').search
    is_saved = "meta.xml" in ods.namelist() and b"Office/" in ods.read("meta.xml")
    return bool(formulas) and not is_saved and not any(map(has_result, formulas))


class XlsxBook:
    def __init__(self, content: bytes, archive: zipfile.ZipFile) -> None:
        import openpyxl

        parts = [archive.read(part) for part in archive.namelist() if part.endswith(".xml")]
        # A script cannot calculate: it stores 0 as each result, and most ask Excel to do better.
        was_calculated = any(map(_WAS_CALCULATED.search, parts))
        self._distrusts_zero = any(map(_AWAITS_CALCULATION.search, parts)) or not was_calculated
        # The quick, read-only mode drops the formatting within a cell.
        self._is_rich = any(b'"superscript"' in part for part in parts)
        options = {"read_only": not self._is_rich, "rich_text": self._is_rich, "keep_links": False}
        self._results = openpyxl.load_workbook(io.BytesIO(content), data_only=True, **options)
        self._entries = openpyxl.load_workbook(io.BytesIO(content), data_only=False, **options)
        self.is_visible = {s.title: s.sheet_state == "visible" for s in self._results.worksheets}

    def rows(self, title: str) -> Iterator[list[Cell]]:
        sheets = self._results[title], self._entries[title]
        for sheet in () if self._is_rich else sheets:
            sheet.reset_dimensions()  # some programs declare a smaller sheet than they write
        for results, entries in zip(*(sheet.rows for sheet in sheets), strict=True):
            yield [self._cell(*pair) for pair in zip(results, entries, strict=True)]

    def _cell(self, result: Any, entry: Any) -> Cell:
        value = result.value
        has_no_result = value is None or (value == 0 and self._distrusts_zero)
        if entry.data_type == "f" and result.data_type == "n" and has_no_result:
            return str(getattr(entry.value, "text", entry.value))  # it must not pass for a value
        return _rich_text(value) if isinstance(value, list) else grid.as_cell(value)


Book = XlsxBook | OtherBook


def _rich_text(runs: list[Any]) -> str:
    """A raised part after a number stays a footnote mark. Within a name it is plain text."""
    text = ""
    for run in runs:
        part = str(run)
        is_raised = getattr(getattr(run, "font", None), "vertAlign", None) == "superscript"
        if is_raised and not re.search(r"[^\W\d¹²³⁰⁴-⁹]", text):
            part = re.sub(r"[^\d\s]", "*", part).translate(_RAISED)
        text += part
    return text.strip()


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheet(
    content: bytes, name: str, sheet: str | int | None, renamed: Mapping[str, str]
) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = _open(content, name)
            title = _find_sheet(book, name, renamed) if sheet is None else _named(book, name, sheet)
            where = f"{name}, sheet '{title}'"
            rows = list(_rows(book, title, where))
            return Grid(where, rows, hides_errors=isinstance(book, OtherBook))
    except (InputError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows anywhere in zip or XML, or as a panic in Rust
        raise InputError(
            f"{name}: this is not a readable .xlsx, .xls or .ods workbook. Save it again with no "
            "password, or as CSV."
        ) from error


def _open(content: bytes, name: str) -> Book:
    if not content.startswith(_ZIP):
        return OtherBook(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than an entry declares, so the declared sizes can be trusted.
        size = sum(entry.file_size for entry in archive.infolist())
        if size > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to {size / 1e6:,.0f} MB, above the limit of "
                f"{limits.MAX_UNPACKED_BYTES // 10**6} MB. Save the sheet that is needed as CSV."
            )
        if "content.xml" in archive.namelist() and awaits_calculation(archive):
            raise InputError(f"{name}: its formulas have not been calculated. {RECALCULATE}")
        if {"content.xml", "xl/workbook.bin"} & set(archive.namelist()):
            return OtherBook(content)
        return XlsxBook(content, archive)


def _named(book: Book, name: str, sheet: str | int) -> str:
    titles, wanted = list(book.is_visible), str(sheet).strip().casefold()
    for title in titles:
        if title.strip().casefold() == wanted:
            return title
    if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise InputError(f"{name}: there is no sheet '{sheet}'. {suggest(sheet, titles)}")


def _find_sheet(book: Book, name: str, renamed: Mapping[str, str]) -> str:
    """The only one with a table. A hidden sheet counts only if no visible one has years."""
    if len(book.is_visible) == 1:
        return next(iter(book.is_visible))

    def rank(title: str) -> tuple[bool, ...]:
        head = list(islice(_rows(book, title, name), grid.HEAD_ROWS))
        names_year = grid.find_year_header(head, renamed) is not None
        has_years = names_year or grid.with_year_named(head, renamed) != renamed
        has_years = has_years or find_years_across(head, renamed) is not None
        return has_years, bool(head), book.is_visible[title], names_year

    ranks = {title: rank(title) for title in book.is_visible}
    best = max(ranks.values())
    first, *others = (title for title in ranks if ranks[title] == best)
    if others and best[1]:
        raise InputError(
            f"{name}: several sheets hold a table ({', '.join([first, *others])}). Choose one, as "
            f'in "{name}#{first}", or with sheet = "{first}" under [data] in an assessment file.'
        )
    if book.is_visible[first]:
        notices.info(f"{name}: read sheet '{first}', the only visible one with a table.")
    else:
        notices.warning(f"{name}: read the hidden sheet '{first}', as no other has a table.")
    return first


def _rows(book: Book, title: str, name: str) -> Iterator[Row]:
    count = 0
    for number, cells in enumerate(book.rows(title), 1):
        count += len(cells) or 1
        check_size(name, cells=count)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            check_size(name, rows=number)
            yield Row(number, cells)
