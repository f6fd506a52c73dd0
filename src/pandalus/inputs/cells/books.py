"""The cells of a workbook's sheets.

calamine reads every format, but gives no formulas, errors or raised digits. So .xlsx, which is what
scripts write, goes through openpyxl.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any, Protocol

from pandalus.inputs.cells.numerals import Cell

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_AWAITS_CALCULATION = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_WAS_CALCULATED = re.compile(rb"<calcChain|LibreOffice|</f><v>(?!0?<)")


class Book(Protocol):
    is_visible: dict[str, bool]  # by the title of each sheet, in order

    def rows(self, title: str) -> Iterator[list[Cell]]: ...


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
            yield [_plain(value) for value in values]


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
        self._distrusts_zero = any(map(_AWAITS_CALCULATION.search, parts)) or not any(
            map(_WAS_CALCULATED.search, parts)
        )
        # The quick, read-only mode drops the formatting within a cell.
        self._is_rich = any(b'"superscript"' in part for part in parts)
        self._results, self._entries = (
            openpyxl.load_workbook(
                io.BytesIO(content),
                read_only=not self._is_rich,
                rich_text=self._is_rich,
                data_only=results,
                keep_links=False,
            )
            for results in (True, False)
        )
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
        return _rich_text(value) if isinstance(value, list) else _plain(value)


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


def _plain(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
