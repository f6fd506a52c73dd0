"""Years as people write them: marked as preliminary, as fishing years, or turned into dates."""

import datetime
import re
from contextlib import suppress
from itertools import pairwise

from pandalus.inputs.cells.numerals import FOOTNOTE_MARKS, MARKS, Cell, is_year, parse

_YEAR = r"([12]\d{3})"
_PRELIMINARY = r"(?:prel|prov|forel|bráðab|prél|est)[^\W\d]*\.?"
_MARK = re.compile(
    rf"^[*†]+ ?| ?(?:[{FOOTNOTE_MARKS}]+\)?|[(\[](?:\w|\*+|{_PRELIMINARY})[)\]]|{_PRELIMINARY})$"
    r"|(?<=\d{4})(?: ?[a-z]\)?| \d\))$",
    re.IGNORECASE,
)
_FISHING_YEAR = re.compile(rf"{_YEAR} ?[/\-–—_] ?(\d{{4}}|\d\d?)")
_TIME = r"(?:[ T]\d\d?:\d\d[\d:.]*(?: ?(?:[AP]M|Z|UTC|[+-][\d:]+))?)?"
_MONTH = r"(?:\d\d?|[^\W\d]{3,9}\.?)"
_DATES = (
    re.compile(rf"{_YEAR}[-/.]\d\d?[-/.]\d\d?{_TIME}"),
    re.compile(rf"{_MONTH}(?:[-/. ]|\. ){_MONTH}(?:[-/. ]|, ){_YEAR}{_TIME}"),
    re.compile(rf"(?:jan|dec|des|déc)[^\W\d]*\.?[- ]{_YEAR}", re.IGNORECASE),
)
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)


def year_of(cell: Cell) -> int | None:
    """The year that a cell stands for. A fishing year counts as the year in which it starts."""
    if is_year(cell):
        return int(max(parse(cell, mark) or 0 for mark in MARKS))
    if not isinstance(cell, str) or not 4 < len(cell) < 40:
        return None
    text = _MARK.sub("", cell)
    if re.fullmatch(_YEAR, text):
        return int(text)
    if span := _FISHING_YEAR.fullmatch(text):
        return int(span[1]) if str(int(span[1]) + 1).endswith(span[2]) else None
    date = next(filter(None, (form.fullmatch(text) for form in _DATES)), None)
    # New Year's midnight in another time zone falls late on the last day of the year before.
    is_doubtful = re.search(r"(12\D31|31\D12\D\d{4})[ T]2\d:", text)
    return int(date[1]) if date and not is_doubtful else None


def header_year(name: Cell) -> int | None:
    """The year that heads a column, which R will have given an X."""
    return year_of(re.sub(r"^[xX](?=\d)", "", name) if isinstance(name, str) else name)


def years_of_serials(cells: list[Cell]) -> list[int] | None:
    """A spreadsheet counts days: it may show 1996 as a day in 1905, or 1 January 1996 as 35065."""
    with suppress(ValueError, OverflowError):
        days = [int(float(cell)) for cell in cells]
        if min(days) > 9999 and {b - a for a, b in pairwise(sorted(days))} & {365, 366}:
            return [(_EXCEL_DAY_ZERO + datetime.timedelta(day)).year for day in days]
    with suppress(ValueError):
        days = [(datetime.date.fromisoformat(str(c)[:10]) - _EXCEL_DAY_ZERO).days for c in cells]
        if len(days) > 1 and all(1830 <= day <= 2190 for day in days):
            return days
    return None
