"""One sheet of an Excel workbook as rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import closing
from itertools import islice
from typing import Any

from pandalus.errors import InputError, suggest
from pandalus.inputs import limits
from pandalus.inputs.grid import HEAD_ROWS, Grid, Row, check_size, find_year_header
from pandalus.inputs.numerals import Cell
from pandalus.progress import notices

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheet(
    content: bytes, name: str, sheet: str | int | None, renamed: Mapping[str, str]
) -> Grid:
    if content.startswith(_OLD_EXCEL):
        raise InputError(
            f"{name}: this is an old .xls workbook, or one with a password. "
            "Save it as .xlsx with no password, or as CSV."
        )
    try:
        _check_unpacked_size(content, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            with closing(_open(content, True)) as values, closing(_open(content, False)) as typed:
                title = _choose_sheet(values, name, sheet, renamed)
                where = f"{name}, sheet '{title}'"
                return Grid(where, list(_rows(values[title], typed[title], where)))
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in zip, XML or openpyxl
        raise InputError(
            f"{name}: this is not a readable .xlsx workbook. Save it again as .xlsx, or as CSV."
        ) from error


def _check_unpacked_size(content: bytes, name: str) -> None:
    # zipfile never unpacks more than an entry declares, so the declared sizes can be trusted.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
    if size > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name}: the workbook unpacks to {size / 1e6:,.0f} MB, above the limit of "
            f"{limits.MAX_UNPACKED_BYTES // 10**6} MB. Save the one sheet that is needed as CSV."
        )


def _open(content: bytes, results: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=results, keep_links=False
    )


def _choose_sheet(book: Any, name: str, sheet: str | int | None, renamed: Mapping[str, str]) -> str:
    titles: list[str] = [page.title for page in book.worksheets]
    if sheet is not None:
        for title in titles:
            if title.strip().casefold() == str(sheet).strip().casefold():
                return title
        if isinstance(sheet, int) and 1 <= sheet <= len(titles):
            return titles[sheet - 1]
        raise InputError(f"{name}: there is no sheet '{sheet}'. {suggest(sheet, titles)}")
    if len(titles) == 1:
        return titles[0]
    heads = {
        title: list(islice(_rows(book[title], book[title], name), HEAD_ROWS)) for title in titles
    }
    tables = [title for title in titles if find_year_header(heads[title], renamed) is not None]
    tables = tables or [title for title in titles if heads[title]] or titles[:1]
    if len(tables) > 1:
        raise InputError(
            f"{name}: several sheets hold a table ({', '.join(tables)}). Choose one under [data] "
            f'in an assessment file, as in sheet = "{tables[0]}".'
        )
    notices.info(f"{name}: read sheet '{tables[0]}', the only one with a table.")
    return tables[0]


def _rows(values: Any, typed: Any, name: str) -> Iterator[Row]:
    for page in (values, typed):
        page.reset_dimensions()  # some programs declare a smaller sheet than they write
    count = 0
    for number, (results, entries) in enumerate(zip(values.rows, typed.rows, strict=True), 1):
        count += len(results) or 1
        check_size(name, cells=count)
        cells = [_cell(result, entry) for result, entry in zip(results, entries, strict=True)]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            check_size(name, rows=number)
            yield Row(number, cells)


def _cell(result: Any, entry: Any) -> Cell:
    value = result.value
    if value is None:
        # A formula that was never calculated has no result, and must not pass for an empty cell.
        uncalculated = entry.data_type == "f" and result.data_type == "n"
        return str(getattr(entry.value, "text", entry.value)) if uncalculated else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()
