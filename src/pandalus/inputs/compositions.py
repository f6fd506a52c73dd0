"""Length samples, with a row per class, a column per class, or a column per year."""

import re
from collections.abc import Mapping, Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.cells.grid import header_year
from pandalus.inputs.cells.number_parsing import is_missing, parse_decimal
from pandalus.inputs.names import quote
from pandalus.inputs.source import ReadOptions, Source
from pandalus.inputs.table import Table
from pandalus.progress import notices

# A [data] setting for samples: one file, or a file per source, as { fishery = "a.csv", ... }.
Files = str | dict[str, str]
ORIGIN = ["file", "row"]  # the columns that say where each count was read
LOWER, UPPER = "bin_lower", "bin_upper"  # the edges of a count's bin, where the table states them

_LENGTH = ("length", "carapace_mm", "carapace_length", "length_mm", "cl")
_COUNT = (
    "count",
    "number",
    "numbers",
    "numbers_millions",
    "frequency",
    "antall",
    "antal",
    "nombre",
)
_SAMPLE_SIZE = ("sample_size", "sample size", "sample.size", "samplesize")
_ONLY_SIZE = (*_SAMPLE_SIZE, "nb", "n")  # in a table of sample sizes, these can mean nothing else
# 8.25 or 8,25; R reads that header as X8.25, and people write L8.25, len_8.25 or 8.25 mm.
_CLASS = re.compile(r"(?:(?:x|l|cl|len|length)[ _]?)?(\d+(?:[.,]\d+)?)(?: ?mm)?", re.ASCII)
_PLUS_GROUP = re.compile(r"(?:>=?|≥|\+) ?(.+)|(.+?) ?(?:\+|plus)(?: ?mm)?")
_MINUS_GROUP = re.compile(r"(?:<=?|≤) ?(.+)|(.+?) ?(?:-|minus)(?: ?mm)?")
_BROKEN_CLASS = re.compile(r"^[<>≤≥+-]?[=x]? ?\d|\d[.,]\d|^#|^inf$")  # such as 8-10 or #REF!
_NUDGE = 0.01  # mm; sets the length of an open group apart from a class of the same number


def read_compositions(
    source: Source,
    key: str,
    file: Files | None,
    options: ReadOptions,
    *,
    seasons: Sequence[str] | None = None,
    sources: Sequence[str] | None = None,
    default_source: str | None = "fishery",
    sample_sizes: Files | None = None,
    carry: Sequence[str] = (),
) -> pd.DataFrame:
    """A row per sample and class: source, year, season, length, count, sample_size, file, row.

    Rows are sorted by those columns, with seasons in the order of `seasons`. Without `seasons`
    there is no season column. `sources` are the names allowed, in the spelling to return. A table
    that names no source is from `default_source`, or is refused if that is None.

    Each sample has every class of its source, with 0 where the table has none. A sample with no
    count at all is left out; one of zeros is kept. `sample_size` is NaN where it is not given, in
    the table itself or in `sample_sizes` (a table of year, season and sample_size; the DataFrame
    "sample_sizes"). The number columns in `carry`, such as a weight, are kept if a table has them.
    So are the edges `LOWER` and `UPPER`, from such columns or from a label such as 22+ or <10.

    `refuse_row` reports a row by its `ORIGIN` columns. Drop those before saving the frame.
    """
    sample = ["source", "year", *(["season"] if seasons else [])]
    parts = []
    for name, table in _tables(source, key, file, options):
        keys = _SampleKeys(table, name, seasons, sources, default_source)
        parts.append(_read_counts(table, keys, carry))
        if parts[-1].empty:
            table.fail("there are no counts. Fill them in, or leave the table out.")
    frame = _complete(pd.concat(parts, ignore_index=True), sample)
    if source.has("sample_sizes", sample_sizes):
        sizes = [
            _read_sizes(table, _SampleKeys(table, name, seasons, sources, default_source))
            for name, table in _tables(source, "sample_sizes", sample_sizes, options)
        ]
        frame = _add_sizes(frame, pd.concat(sizes, ignore_index=True), sample)
    order = {season: place for place, season in enumerate(seasons or ())}
    frame = frame.sort_values(
        [*sample, "length"], key=lambda by: by.map(order) if by.name == "season" else by
    )
    carried = [column for column in (*carry, LOWER, UPPER) if column in frame]
    columns = [*sample, "length", "count", "sample_size", *carried, *ORIGIN]
    return frame[columns].reset_index(drop=True)


def refuse_row(rows: pd.DataFrame, message: str, column: str | None = None) -> NoReturn:
    """Refuse the first of `rows`, a selection from `read_compositions`, by its file and row."""
    first = rows.loc[rows["row"].idxmin()]
    place = f"{first['file']}, row {first['row']}"
    raise InputError(f"{place}{f', column {quote(column)}' if column else ''}: {message}")


def _tables(
    source: Source, key: str, files: Files | None, options: ReadOptions
) -> list[tuple[str | None, Table]]:
    if key in source.frames or not isinstance(files, Mapping) or not files:
        return [(None, source.table(key, files if isinstance(files, str) else None, options))]
    if len(files) > limits.MAX_SERIES:
        raise InputError(f"key 'data.{key}': the limit is {limits.MAX_SERIES} files. Name fewer.")
    return [(name, source.table(key, file, options)) for name, file in files.items()]


class _SampleKeys:
    """The source and season of each row of a table."""

    def __init__(
        self,
        table: Table,
        name: str | None,
        seasons: Sequence[str] | None,
        sources: Sequence[str] | None,
        default_source: str | None,
    ) -> None:
        spelling = {source.lower(): source for source in sources or ()}
        if name is not None and sources and name.lower() not in spelling:
            table.fail(f"its source {quote(name)} under [data] should be one of {list(sources)}.")
        given = name or default_source
        if given and not table.find("source"):
            labels = [spelling.get(given.lower(), given.lower())] * len(table)
        else:
            labels = table.labels("source", sources)
        if name is not None:
            same = [label.lower() == name.lower() for label in labels]
            table.check(same, "source", f"[data] gives this file for {quote(name)}. Correct one.")
        self.columns = {"source": labels}
        if seasons:
            self.columns["season"] = table.labels("season", seasons)
        elif table.find("season") and len(set(table.labels("season"))) > 1:
            table.fail("this model takes one sample a year. Pool the seasons.", column="season")
        self._table = table

    def frame(self, **columns: object) -> pd.DataFrame:
        origin = {"file": self._table.name, "row": self._table.row_numbers}
        return pd.DataFrame({**self.columns, **columns, **origin})


def _first_of(table: Table, names: Sequence[str]) -> str | None:
    return next(filter(None, map(table.find, names)), None)


def _amounts(table: Table, column: str) -> Array:
    values = table.numbers(column)
    table.check(~(values < 0), column, "this cannot be negative. Correct it.")
    return values


def _read_counts(table: Table, keys: _SampleKeys, carry: Sequence[str]) -> pd.DataFrame:
    size = _first_of(table, _SAMPLE_SIZE)
    rows = keys.frame(sample_size=_amounts(table, size) if size else np.nan)
    for column in filter(table.find, carry):
        rows[column] = _amounts(table, column)
    length = _first_of(table, _LENGTH)
    if length:
        rows = rows.assign(**_read_lengths(table, length))
    if length and not table.find("year") and any(map(header_year, table.columns)):
        years = {c: year for c in table.columns if (year := header_year(c))}
        return _stack(table, rows, "year", years, carry)
    rows["year"] = table.years()
    if not length:
        classes = _classes(table)
        rows = _stack(table, rows, "length", {c: bins[0] for c, bins in classes.items()}, carry)
        edges = pd.DataFrame(classes.values(), columns=["length", LOWER, UPPER])
        return rows.merge(edges.dropna(axis=1, how="all"), how="left")
    count = _first_of(table, _COUNT) or table.require("count")
    rows["count"] = _amounts(table, count)
    samples = rows.groupby([*keys.columns, "year"])["count"].transform("count")
    table.check(
        rows["count"].notna() | (samples == 0),
        count,
        "the count is missing, though the sample has others. Fill it in, with 0 for none.",
    )
    return rows[samples > 0]


def _bin_of(label: str) -> tuple[float, float, float] | None:
    """The length that a label such as 9.5, 22+ or <10 names, and the edges of an open group."""
    plus, minus = _PLUS_GROUP.fullmatch(label), _MINUS_GROUP.fullmatch(label)
    group = plus or minus
    if not (match := _CLASS.fullmatch(group[1] or group[2] if group else label)):
        return None
    length = parse_decimal(match[1]) or 0.0
    if plus:
        return round(length + _NUDGE, 9), length, np.inf
    return (round(length - _NUDGE, 9), 0.0, length) if minus else (length, np.nan, np.nan)


def _read_lengths(table: Table, column: str) -> dict[str, Array]:
    """The lengths of a column, with the edges of their bins if the table states any."""
    labels = table.texts(column)
    if any(_PLUS_GROUP.fullmatch(text) or _MINUS_GROUP.fullmatch(text) for text in set(labels)):
        bins = np.array([_bin_of(label) or (np.nan,) * 3 for label in labels])
        found = dict(zip(("length", LOWER, UPPER), bins.T, strict=True))
    else:
        found = {"length": table.numbers(column)}
    table.check(found["length"] > 0, column, "a length above zero is needed. Correct it.")
    if table.find(LOWER) or table.find(UPPER):
        lower, upper, length = _amounts(table, LOWER), _amounts(table, UPPER), found["length"]
        is_outside = (length < lower) | (length > upper)
        table.check(~is_outside, column, f"this is not within {LOWER} and {UPPER}. Correct it.")
        is_stated = ~(np.isnan(lower) & np.isnan(upper))
        found[LOWER] = np.where(is_stated, np.nan_to_num(lower), found.get(LOWER, np.nan))
        found[UPPER] = np.where(is_stated, np.fmin(upper, np.inf), found.get(UPPER, np.nan))
    return found


def _classes(table: Table) -> dict[str, tuple[float, float, float]]:
    classes = {}
    for column in table.columns:
        if found := _bin_of(column):
            classes[column] = found
        elif _BROKEN_CLASS.search(column) or is_missing(column):
            table.fail(
                "a class should be named by its midpoint, or as a group such as <10 or 22+. Rename "
                f'it here, or with columns = {{ "{column}" = "..." }} under [data].',
                column=column,
            )
    if not classes:
        table.fail(
            "there is no column 'length', and no column is named by a length. Give columns "
            "length and count, or a column of counts for each class, named by its midpoint."
        )
    for column, (length, _, _) in classes.items():
        if length <= 0:
            table.fail("a length above zero is needed. Correct it.", column=column)
    return classes


def _stack(
    table: Table, rows: pd.DataFrame, name: str, values: Mapping[str, float], carry: Sequence[str]
) -> pd.DataFrame:
    """Turn a column of counts per length, or per year, into rows."""
    limit = limits.MAX_LENGTH_CLASSES if name == "length" else limits.MAX_YEARS
    if len(values) > limit:
        table.fail(f"{len(values)} {name} columns are above the limit of {limit}. Use fewer.")
    seen: dict[float, str] = {}
    for column, value in values.items():
        if seen.setdefault(value, column) != column:
            table.fail(f"{quote(seen[value])} is the same {name}. Delete one.", column=column)
    known = {"source", "year", "season", *_LENGTH, *_SAMPLE_SIZE, LOWER, UPPER, *carry, *values}
    if unused := [column for column in table.columns if column not in known]:
        places = [table.columns.index(column) for column in values]
        if odd := [c for c in table.columns[min(places) : max(places)] if c not in known]:
            table.fail(f"this is among the {name}s, but is none. Rename or move it.", column=odd[0])
        notices.warning(f"{table.name}: not a {name}, and left out: {', '.join(unused)}.")
    counts = np.array([_amounts(table, column) for column in values])
    empty = np.isnan(counts)
    unsampled = empty.all(axis=0 if name == "length" else 1, keepdims=True)
    if (empty & ~unsampled).any():
        notices.warning(f"{table.name}: empty cells within a sample are read as counts of 0.")
    stacked = rows.iloc[np.tile(np.arange(len(rows)), len(values))].reset_index(drop=True)
    stacked[name] = np.repeat(list(values.values()), len(rows))
    stacked["count"] = np.where(empty & ~unsampled, 0.0, counts).ravel()
    return stacked.dropna(subset="count")


def _describe(rows: pd.DataFrame, columns: Sequence[str]) -> str:
    first = rows.loc[rows["row"].idxmin()]
    return ", ".join(f"{column} {first[column]}" for column in columns)


def _refuse_repeats(frame: pd.DataFrame, columns: Sequence[str]) -> None:
    if len(repeats := frame[frame.duplicated(list(columns))]):
        refuse_row(repeats, f"{_describe(repeats, columns)} is repeated. Keep one of its rows.")


def _complete(frame: pd.DataFrame, sample: list[str]) -> pd.DataFrame:
    """Check each sample as a whole, and give it every class of its source."""
    for column, limit in (("source", limits.MAX_SERIES), ("length", limits.MAX_LENGTH_CLASSES)):
        if (count := frame[column].nunique()) > limit:
            raise InputError(
                f"{frame['file'].iloc[0]}: {count:,} different values of {column} are above the "
                f"limit of {limit}. Group them into fewer."
            )
    _refuse_repeats(frame, [*sample, "length"])
    size = frame.groupby(sample)["sample_size"].transform("first")
    if len(odd := frame[frame["sample_size"].notna() & (frame["sample_size"] != size)]):
        refuse_row(
            odd,
            f"the sample of {_describe(odd, sample)} has two sizes. Give the number of shrimp "
            "measured in the whole sample, the same in each of its rows.",
            "sample_size",
        )
    samples = frame.assign(sample_size=size).drop_duplicates(sample)
    classes = frame[["source", "length"]].drop_duplicates()
    if samples["source"].map(classes["source"].value_counts()).sum() > limits.MAX_CELLS:
        refuse_row(samples, f"samples times classes pass the limit of {limits.MAX_CELLS:,}.")
    grid = samples[[*sample, "sample_size", *ORIGIN]].merge(classes, on="source")
    grid = grid.merge(
        frame.drop(columns=["sample_size", "file"]),
        on=[*sample, "length"],
        how="left",
        suffixes=("_of_sample", ""),
    )
    grid["row"] = grid["row"].fillna(grid.pop("row_of_sample")).astype(int)
    return grid.fillna({"count": 0.0})


def _read_sizes(table: Table, keys: _SampleKeys) -> pd.DataFrame:
    column = _first_of(table, _ONLY_SIZE) or table.require("sample_size")
    return keys.frame(year=table.years(), measured=_amounts(table, column))


def _add_sizes(frame: pd.DataFrame, sizes: pd.DataFrame, sample: list[str]) -> pd.DataFrame:
    _refuse_repeats(sizes, sample)
    matched = sizes.merge(frame[sample].drop_duplicates(), on=sample, how="left", indicator=True)
    if len(odd := matched[(matched["_merge"] == "left_only") & (matched["measured"] > 0)]):
        refuse_row(odd, f"{_describe(odd, sample)} has no lengths. Add them, or delete this row.")
    frame = frame.merge(sizes.drop(columns=ORIGIN), on=sample, how="left")
    measured = frame.pop("measured")
    if len(odd := frame[(frame["sample_size"] - measured).abs() > 0]):
        refuse_row(odd, "the table of sample sizes gives another size. Keep one.", "sample_size")
    frame["sample_size"] = frame["sample_size"].fillna(measured)
    lacking = frame["sample_size"].isna() & frame["source"].isin(sizes["source"])
    if len(odd := frame[lacking & (frame["count"] > 0)]):
        refuse_row(
            odd, f"the table of sample sizes has none for {_describe(odd, sample)}. Add it there."
        )
    return frame
