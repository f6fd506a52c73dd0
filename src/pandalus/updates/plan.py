"""The models that lead from last year's assessment to this year's, one change at a time."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pandalus.comparison.differences import SETTINGS, Cell, cells_of, differences
from pandalus.errors import InputError
from pandalus.inputs.source import Source
from pandalus.inputs.units import weight_unit
from pandalus.models.base import Model
from pandalus.models.covariates import TABLE as COVARIATES
from pandalus.models.loading import Assessment, Input, locate, open_assessment, quietly
from pandalus.models.wording import listing
from pandalus.progress import notices
from pandalus.runs.run import UPDATE, Run

REVISED, CATCH, DEFAULTS = "revised data", "new catch", "new defaults"
_ONE_YEAR_ONLY = ("previous_tac", "previous_advice", "interim_catch")  # under [advice]
_TABLE_FILES = {".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".ods"}


@dataclass(frozen=True)
class Plan:
    model: Model[Any]  # this year's
    steps: dict[str, Model[Any]]  # by name; none if nothing has changed, or else ending in `model`
    notes: list[str]
    earlier_defaults: list[str]  # the priors that are still an earlier release's defaults


def open_update(old: Model[Any], given: Input) -> Assessment:
    """This year's input. A table that it lacks is last year's, unless it is an assessment file."""
    path = None if isinstance(given, pd.DataFrame | Mapping) else locate(given)
    if path and path.suffix.lower() == ".toml":
        return open_assessment(path, old.name)
    if path and path.is_dir():
        new = Assessment(type(old), {"data": _files_in(path, old)}, Source(path))
    else:
        new = open_assessment(given, old.name)
    data = dict(new.settings.get("data", {}))
    named = {*data, *new.source.frames, COVARIATES}  # covariates may be columns of the main table
    kept = {key: table for key, table in old.input_tables.items() if key not in named}
    for key in kept:
        notices.warning("The input has no table '%s', so last year's is kept.", key)
    if original := old.settings.model_dump(exclude_none=True)["data"].get("original"):
        data["original"] = original
    advice = dict(old.settings.advice)
    if stale := [key for key in _ONE_YEAR_ONLY if advice.pop(key, None) is not None]:
        notices.warning(
            "Last year's %s under [advice] would be out of date, and cannot be kept. Give this "
            "year's in an assessment file.",
            listing(stale),
        )
    own = {key: getattr(old.settings, key) for key in ("model", "variants", "ensemble", "sag")}
    source = replace(new.source, frames={**kept, **new.source.frames})
    return Assessment(type(old), {**own, "advice": advice, "data": data}, source, is_whole=False)


def _files_in(folder: Path, old: Model[Any]) -> dict[str, str]:
    """A folder's tables by their keys under [data]. The main one may have any name."""
    files = {f.stem.lower(): f.name for f in folder.iterdir() if f.suffix.lower() in _TABLE_FILES}
    keys = [key for key in (*old.input_tables, COVARIATES, "sample_sizes") if key != "file"]
    found = {key: files.pop(key) for key in dict.fromkeys(keys) if key in files}
    if "file" in old.input_tables and (len(files) == 1 or "series" in files):
        found["file"] = files.get("series") or files.popitem()[1]
    elif not found or (files and "file" in old.input_tables):
        raise InputError(
            f"{folder}: it is not clear which table is which. Name them as in the run's folder "
            f"data ({listing(f'{name}.csv' for name in old.tables)}), or give an assessment file."
        )
    return found


def plan_update(previous: Run, given: Assessment, new_defaults: bool = False) -> Plan:
    old, notes = previous.model, []
    if not old.gives_advice:
        raise InputError(f"The {old.name} model gives no advice to update. Fit the new data.")
    keeping, alone = given.keeping(old), _tried(given) if given.is_whole else None
    try:
        model = keeping.read(tell_roles=True)
    except InputError as error:
        if alone is None:
            raise
        given.read(tell_roles=True)  # a fault of the file's own is named as such
        if not (suited := _without_unsuited_priors(keeping, alone)) and not new_defaults:
            raise InputError(
                f"Some of last year's settings do not suit this file ({error}) To take the file as "
                "it stands, use `pandalus update` with --new-defaults."
            ) from None
        model = suited or alone
    _check_continuity(old, model)
    steps = dict(_data_steps(old, model)) | {SETTINGS: model}
    earlier = [
        name
        for name in previous.info.get(UPDATE, {}).get("earlier_defaults", old.earlier_defaults)
        if _prior(old, name) == _prior(model, name)
    ]
    if new_defaults:
        if not (earlier or given.is_whole):
            raise InputError(
                "No prior of this run is an earlier release's default. To take all defaults anew, "
                "give an assessment file that states only your own settings."
            )
        start = given if given.is_whole else keeping
        steps[DEFAULTS] = model = _without_priors(start, earlier).read()
        earlier = []
    elif earlier:
        notes.append(
            f"The priors of {listing(earlier)} are the defaults of an earlier release, and are "
            "kept. With --new-defaults, today's follow as one more step."
        )
    if alone and not new_defaults:
        kept = differences(alone, model).query("table == @SETTINGS")["column"]
        if keys := listing(kept.str.replace(r"\.[\d-]+$", "", regex=True).unique()):
            notes.append(
                f"The file leaves {keys} open, so last year's are kept where a plain fit would "
                "take others. With --new-defaults, the file as it stands is one more step."
            )
    return Plan(model, _that_change(old, steps), notes, earlier)


def _tried(assessment: Assessment) -> Model[Any] | None:
    """The model, with no notice given, or None if it refuses these settings and tables."""
    with suppress(InputError), quietly(logging.WARNING):
        return assessment.read()
    return None


def _without_priors(assessment: Assessment, names: Collection[str]) -> Assessment:
    priors = {k: v for k, v in assessment.settings.get("priors", {}).items() if k not in names}
    return replace(assessment, settings={**assessment.settings, "priors": priors})


def _without_unsuited_priors(keeping: Assessment, alone: Model[Any]) -> Model[Any] | None:
    """A file that changes the model's structure may leave some of last year's priors no use."""
    kept = list(keeping.settings["priors"])
    unused = [name for name in kept if _prior(alone, name) is None]
    tries = (_without_priors(keeping, names) for names in (*([n] for n in kept), unused))
    return next(filter(None, map(_tried, tries)), None)


def _prior(model: Model[Any], name: str) -> object:
    return getattr(dict(model.settings)["priors"], name)


def _check_continuity(old: Model[Any], new: Model[Any]) -> None:
    """Refuse data to which last year's priors cannot apply."""
    if new.last_year < old.last_year or new.first_year > old.last_catch_year:
        raise InputError(
            f"The run has data from {old.first_year} to {old.last_year}, and the input from "
            f"{new.first_year} to {new.last_year}. Give the whole series, with the new years."
        )
    ratio = (new.yearly_catch / old.yearly_catch[old.yearly_catch > 0]).median()
    units = {weight_unit(unit) or unit for unit in (old.unit, new.unit) if unit}
    if len(units) > 1 or ratio > 50 or ratio < 1 / 50:
        raise InputError(
            "The catches are in another unit than last year's, which its priors would not suit. "
            "Give them in the same unit, or make a plain fit."
        )


def _data_steps(old: Model[Any], new: Model[Any]) -> Iterator[tuple[str, Model[Any] | None]]:
    """Last year's settings with more and more of this year's data, or None if that is no model."""
    before, after, sources = cells_of(old), cells_of(new), new_sources(old, new)
    # A series that is dropped altogether goes with the settings that named it.
    columns = {(cell.table, cell.column) for cell in after}
    cells = {cell: v for cell, v in before.items() if (cell.table, cell.column) not in columns}
    settings = old.settings.model_dump(exclude_none=True)
    settings["sampling"] = dict(new.settings.sampling, prior_only=old.settings.sampling.prior_only)
    indices = new.settings.model_dump(exclude_none=True).get("indices", {})
    for source in dict.fromkeys([REVISED, CATCH, *sources.values()]):
        cells |= {cell: v for cell, v in after.items() if sources.get(cell, REVISED) == source}
        if (name := source.removeprefix("new ")) in indices:
            settings["indices"].setdefault(name, indices[name])
        yield source, with_cells(old, settings, cells)


def new_sources(old: Model[Any], new: Model[Any]) -> dict[Cell, str]:
    """The step that brings each value which continues a series. Any other change is a revision."""
    before = cells_of(old)
    last: dict[tuple[str, ...], int] = defaultdict(int)
    owners = {
        column: name
        for name, index in new.settings.model_dump().get("indices", {}).items()
        for column in (name, index.get("se"), index.get("timing"))
    }

    def source(cell: Cell) -> str:
        if sampled := dict(cell.row).get("source"):
            return f"new {sampled} samples"
        if cell.column in owners:
            return f"new {owners[cell.column]}"
        is_index = any(name.startswith(cell.table) for name in new.index_timing.keys() - owners)
        return f"new {cell.table}" if is_index else CATCH

    for cell in (cell for cell, value in before.items() if value is not None):
        series = source(cell), cell.table, cell.column
        last[series] = max(last[series], cell.year)
    return {
        cell: source(cell)
        for cell in cells_of(new)
        if before.get(cell) is None and cell.year >= last[source(cell), cell.table, cell.column]
    }


def with_cells(
    old: Model[Any], settings: Mapping[str, Any], cells: Mapping[Cell, Any]
) -> Model[Any] | None:
    """A model of the same kind with these values in its tables, unless it refuses them."""
    rows: dict[str, dict[Any, dict[str, Any]]] = defaultdict(dict)
    for cell, value in cells.items():
        rows[cell.table].setdefault(cell.row, dict(cell.row))[cell.column] = value
    keys = dict(zip(old.tables, old.input_tables, strict=True))
    frames = {
        keys.get(name, name): pd.DataFrame(table.values()).sort_values("year", kind="stable")
        for name, table in rows.items()
    }
    return _tried(Assessment(type(old), settings, Source(Path(), frames)))


def _that_change(old: Model[Any], steps: Mapping[str, Model[Any] | None]) -> dict[str, Model[Any]]:
    """The steps that change something. One that is no model is made together with the next."""
    kept: dict[str, Model[Any]] = {}
    waiting, last = [], old
    for name, model in steps.items():
        if model is None:
            waiting.append(name)
        elif len(differences(last, model)):
            kept[listing([*waiting, name])], waiting, last = model, [], model
        elif kept:  # the same model, but a later one also has this year's title and tables
            kept[list(kept)[-1]], waiting = model, []
        else:
            waiting = []
    return kept
