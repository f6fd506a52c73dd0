"""From a table to a first assessment file."""

import os
import tomllib
from pathlib import Path

from pandalus.api.arguments import PathLike
from pandalus.errors import InputError, as_path
from pandalus.inputs.roles.messages import starting_text
from pandalus.inputs.series import SeriesData
from pandalus.inputs.series.gathering import gather
from pandalus.inputs.source import Source, split_sheet
from pandalus.models.opening import DEFAULT_MODEL, open_model, title_of
from pandalus.models.registry import model_type
from pandalus.progress import notices


def init(table: PathLike, *, model: str | None = None, out: PathLike | None = None) -> Path:
    """Write an assessment file for a table, with each column's role, and return its path.

    By default it goes beside the table, under the table's name. No file is replaced.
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
    texts = [starting_text(found.columns, name, title, where, gaps) for gaps in (False, True)]
    _write_new(file, _first_that_reads(texts, path))
    if doubtful := [c.cells.header for c in found.columns if c.role.doubt or c.role.is_guess]:
        notices.warning(f"{file}: settle the lines marked CHECK, for {', '.join(doubtful)}.")
    return file


def _seen_from(file: Path, table: Path) -> str:
    try:
        place = table.parent.resolve() / table.name
        return Path(os.path.relpath(place, file.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return table.absolute().as_posix()


def _first_that_reads(texts: list[str], table: Path) -> str:
    """If none does, the first one's refusal is the one to act on."""
    refusals = []
    for text in texts:
        settings = tomllib.loads(text)
        del settings["data"]["file"]
        notices.addFilter(_never)  # the fit will tell all that
        try:
            open_model(table, None, settings)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return text
        finally:
            notices.removeFilter(_never)
    raise refusals[0]


def _never(record: object) -> bool:
    return False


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
