"""Chooses one sheet of a workbook, and gives its rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice

from pandalus.errors import InputError, suggest
from pandalus.inputs import limits
from pandalus.inputs.cells.books import Book, OtherBook, XlsxBook, awaits_calculation
from pandalus.inputs.cells.figures import RECALCULATE
from pandalus.inputs.cells.grid import (
    HEAD_ROWS,
    Grid,
    Row,
    check_size,
    find_year_header,
    with_year_named,
)
from pandalus.inputs.cells.turning import find_years_across
from pandalus.progress import notices

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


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
            return Grid(where, list(_rows(book, title, where)))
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
        head = list(islice(_rows(book, title, name), HEAD_ROWS))
        names_year = find_year_header(head, renamed) is not None
        has_years = names_year or with_year_named(head, renamed) != renamed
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
