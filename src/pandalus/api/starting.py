"""From a table to a first assessment file."""

import logging
import os
import tomllib
from collections.abc import Sequence
from pathlib import Path

from pandalus.api.arguments import PathLike
from pandalus.errors import InputError, as_path
from pandalus.inputs.names import tidy
from pandalus.inputs.roles.columns import CATCHES, Column, having
from pandalus.inputs.roles.messages import describe, toml_pair
from pandalus.inputs.series import SeriesData
from pandalus.inputs.series.gathering import gather
from pandalus.inputs.source import Source, split_sheet
from pandalus.models.loading import DEFAULT_MODEL, open_model, quietly, title_of
from pandalus.models.registry import model_type
from pandalus.progress import notices

_TEXT = """\
# Check each column's role, then fit with: pandalus {model} FILE
model = "{model}"
{title}

[data]
{file}
# unit = "t"  # of the catch, if its header does not say

# The catch is a catch or total; without one, the sum of landings, fleet and discards.
# An index may have a se, natural se or cv, and a timing. No other role is fitted.
[data.roles]
{roles}
{gaps}
# Each index of abundance has a table. Add one to fit another column as an index.
{indices}
# Priors have defaults. To give your own, add a table [priors].
"""
_GAPS = '\n[catch]\nmissing = "estimate"  # the catch has gaps; fill them in if you can\n'
_GUESSED = "guessed = true  # CHECK: delete this line if it is an index, and else this table\n"
_TIMING = "# timing = 0.5  # when in the year it is taken; the default is 0, the start\n"


def init(table: PathLike, *, model: str | None = None, out: PathLike | None = None) -> Path:
    """Write an assessment file for a table, with each column's role.

    Parameters
    ----------
    table, model
        The path of a workbook or a CSV file, and the model, which is "surplus" by default.
    out
        The file to write. By default it has the table's name and folder. No file is replaced.

    Returns
    -------
    Path
        The assessment file.

    Examples
    --------
    >>> pandalus.init("stock/spreadsheet.csv")
    """
    if not isinstance(table, str | os.PathLike):
        raise InputError("init needs the path of a table. Save a DataFrame as CSV first.")
    path, name = as_path(table, "table"), model or DEFAULT_MODEL
    data = model_type(name).settings_type.model_fields["data"].default
    if not isinstance(data, SeriesData):
        raise InputError(
            f"The {name} model does not start from one table of catches and indices. Copy an "
            "example to edit: `pandalus examples` lists them."
        )
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path} is an assessment file already. Give a table.")
    found = gather(Source(path.parent), SeriesData(file=path.name), {}, ())
    book = Path(split_sheet(str(path))[0])
    file = as_path(out, "out") if out else book.with_suffix(".toml")
    if file.suffix.lower() != ".toml":
        raise InputError(
            f"{file}: an assessment file's name ends in .toml. Give --out such a name."
        )
    where = _seen_from(file, book) + path.name.removeprefix(book.name)
    title = title_of(path)
    texts = [_starting_text(found.columns, name, title, where, gaps) for gaps in (False, True)]
    _write_new(file, _first_that_reads(texts, path))
    if doubtful := [c.cells.header for c in found.columns if c.role.doubt or c.role.is_guess]:
        notices.warning(f"{file}: settle the lines marked CHECK, for {', '.join(doubtful)}.")
    return file


def _starting_text(
    columns: Sequence[Column], model: str, title: str, file: str, has_gaps: bool
) -> str:
    """Each column with its role. One in doubt is marked for the user to settle."""
    indices = [column for column in having(columns, "index") if column.role.is_used]
    table, timed = columns[0].cells.table, {c.role.owner for c in having(columns, "timing")}
    roles = [toml_pair(table.header("year"), "year")] if table.find("year") else []
    roles += [_role_line(c, columns) for c in columns if c not in indices]
    tables = [
        f"[indices.{_key(c.name)}]\n{_GUESSED * c.role.is_guess}{_TIMING * (c.name not in timed)}"
        for c in indices
    ] or [
        f"[indices.cpue]\n{toml_pair('effort', c.name)}  # the index is the catch over this\n"
        for c in having(columns, "effort")[:1]
    ]
    return _TEXT.format(
        model=model,
        title=toml_pair("title", title),
        file=toml_pair("file", file),
        roles="\n".join(roles),
        gaps=_GAPS if has_gaps else "",
        indices="\n".join(tables),
    )


def _role_line(column: Column, columns: Sequence[Column]) -> str:
    role, name = column.role, column.role.name
    # Beside its own total, a part of the landings or the discards would be added to it.
    is_spare = name in CATCHES and name != "fleet" and (role.rest or name in ("catch", "total"))
    if role.doubt and role.is_used:
        name = role.choices[0] if role.choices else name
    elif role.doubt or column.is_empty or (not role.is_used and (is_spare or name == "index")):
        name = "unused"
    comment = ("CHECK: " if role.doubt else "") + describe(column, columns)
    return f"{toml_pair(column.cells.header, name)}  # {tidy(comment)}"


def _key(name: str) -> str:
    return toml_pair(name, "").removesuffix(' = ""')


def _seen_from(file: Path, table: Path) -> str:
    try:
        place = table.parent.resolve() / table.name
        return Path(os.path.relpath(place, file.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return table.absolute().as_posix()


def _first_that_reads(texts: list[str], table: Path) -> str:
    """The first text that the model accepts. If it accepts none, its first refusal is raised."""
    refusals = []
    for text in texts:
        settings = tomllib.loads(text)
        del settings["data"]["file"]
        try:
            with quietly(logging.WARNING):  # the fit will tell all that
                open_model(table, None, settings)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return text
    raise refusals[0]


def _write_new(file: Path, text: str) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as new:
            new.write(text)
    except (OSError, ValueError) as error:
        if os.path.lexists(file):
            raise InputError(f"{file} exists already. Edit it, or give --out a new name.") from None
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot write {file}: {cause}. Give --out another place.") from None
