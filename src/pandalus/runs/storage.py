"""The run folder: where it may go, saving it and loading it."""

import json
import re
import shutil
import tempfile
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.assessment import FILE_NAME, assessment_text
from pandalus.inputs.writing import csv_text
from pandalus.models.base import Model
from pandalus.models.opening import open_model
from pandalus.progress import notices
from pandalus.runs import atomic
from pandalus.runs.netcdf import read_netcdf, write_netcdf
from pandalus.runs.run import FORMAT_VERSION, Run
from pandalus.sampling.render import render
from pandalus.sampling.warm_start import WarmStart

# What later commands add to a run. These describe the old draws, so a replacement drops them.
_ADDITIONS = (
    *("report.html", "figures/*.png", "risk.csv", "catch_options.csv", "advice.json"),
    *("checks/*.csv", "checks/*.json", "checks/fits"),
    *("evaluation/*.csv", "evaluation/report.html", "evaluation/figures/*.png", "evaluation/fits"),
)
# Users edit a run's settings and tables to fit them again. Its draws belong with the originals.
_AS_FITTED = "as_fitted.json"
_WARM_START = "warm_start.json"


def check_destination(folder: Path, overwrite: bool) -> None:
    """Refuse, before any sampling, a place where the run could not or must not be saved."""
    try:
        place = folder.resolve()
        atomic.recover(place)
        if place == Path.cwd() or place in Path.cwd().parents:
            raise InputError("The run cannot replace the folder you are in. Give --out a new one.")
        if place.exists() and not (place.is_dir() and not any(place.iterdir())):
            if _read_info(place) is None:
                raise InputError(f"{folder} exists and is not a run. Give --out a new folder.")
            if not overwrite:
                raise InputError(
                    f"{folder} holds a run already. Add --overwrite to replace it, "
                    "or give --out a new folder."
                )
        nearest = next(parent for parent in place.parents if parent.exists())
        with tempfile.TemporaryDirectory(prefix=f".{place.name}.", dir=nearest):
            pass
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise _unwritable(folder, error) from None


def save_run(run: Run, folder: Path, overwrite: bool) -> None:
    check_destination(folder, overwrite)
    place = folder.resolve()
    results = {
        "parameters": run.parameters,
        "trajectories": run.trajectories,
        "status": run.status,
        "status_mcse": run.status_mcse,
        **run.tables,
    }
    inputs = {
        FILE_NAME: assessment_text(run.model.settings),
        **{f"data/{name}.csv": csv_text(table) for name, table in run.model.tables.items()},
    }
    files = {
        **inputs,
        _AS_FITTED: json.dumps(inputs),
        "model.stan": run.stan_code,
        "model_plain.stan": render(run.model, plain=True),
        **{f"{name}.csv": csv_text(table) for name, table in results.items()},
    }
    if run.warm_start:
        files[_WARM_START] = json.dumps(vars(run.warm_start))
    files["run.json"] = json.dumps({**run.info, "files": [*files, "posterior.nc"]}, indent=2) + "\n"
    try:
        with atomic.new_folder(place) as partial:
            if earlier := _read_info(place):
                _carry_over(place, partial, {*earlier.get("files", []), *_ADDITIONS, "run.json"})
            write_netcdf(
                partial / "posterior.nc", run.quantities, run.sampler_statistics, run.observations
            )
            for name, text in files.items():
                atomic.write_file(partial / name, text)
            check_destination(folder, overwrite)  # something may have appeared there meanwhile
    except OSError as error:
        raise _unwritable(folder, error) from None
    run.folder = folder


def save_table(run: Run, name: str, table: pd.DataFrame) -> None:
    """Add or replace one CSV file in the run's folder, if it has one."""
    if run.folder is not None:
        atomic.write_file(run.folder / name, csv_text(table))


def load_run(folder: Path) -> Run:
    """Reads data only: nothing in the folder is executed or compiled."""
    atomic.recover(folder.resolve())
    info = _read_info(folder)
    if info is None:
        raise InputError(
            f"{folder} is not a run: it has no readable run.json. Give the folder that a fit wrote."
        )
    if info["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format_version {info['format_version']}, and this pandalus reads up to "
            f"{FORMAT_VERSION}. Upgrade pandalus."
        )
    info.pop("files", None)
    try:
        model = _as_fitted(folder)
        draws, statistics = read_netcdf(folder / "posterior.nc")
        code = (folder / "model.stan").read_text(encoding="utf-8")
        run = Run(model, draws, statistics, code, info, folder, _warm_start(folder))
        run.summary()  # touches the draws and the verdict, so damage shows here
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"The run in {folder} is damaged, and cannot be read ({error}). "
            f"Fit {folder / FILE_NAME} again."
        ) from None
    return run


def require_current(run: Run) -> None:
    """Refuse to add to a folder in which another run has taken this one's place."""
    if run.folder is not None and {**(_read_info(run.folder) or {}), "files": 0} != {
        **run.info,
        "files": 0,
    }:
        raise InputError(
            f"{run.folder} no longer holds this run. Load the one that is there, or save this one "
            "in another folder."
        )


def _as_fitted(folder: Path) -> Model[Any]:
    inputs = json.loads((folder / _AS_FITTED).read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in inputs.items():
            if not re.fullmatch(rf"{re.escape(FILE_NAME)}|data/\w+\.csv", name):
                raise ValueError(f"{_AS_FITTED} lists {name!r}")
            atomic.write_file(Path(scratch, name), text)
            file = folder / name
            if not file.is_file() or file.read_bytes().splitlines() != text.encode().splitlines():
                notices.warning(
                    "%s has changed since the fit. The run keeps what it was fitted to; fit %s "
                    "for the change to count.",
                    *(file, folder / FILE_NAME),
                )
        return open_model(Path(scratch, FILE_NAME))


def _warm_start(folder: Path) -> WarmStart | None:
    try:
        return WarmStart(**json.loads((folder / _WARM_START).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):  # a refit then warms up for itself
        return None


def _read_info(folder: Path) -> dict[str, Any] | None:
    try:
        info = json.loads((folder / "run.json").read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return None
    return info if isinstance(info, dict) and isinstance(info.get("format_version"), int) else None


def _carry_over(old: Path, new: Path, ours: set[str]) -> None:
    """Keep the files that the user put in the run that is being replaced."""

    def is_ours(folder: str, names: list[str]) -> list[str]:
        place = Path(folder).relative_to(old)
        return [n for n in names if any(fnmatch((place / n).as_posix(), own) for own in ours)]

    shutil.copytree(old, new, symlinks=True, ignore=is_ours, dirs_exist_ok=True)


def _unwritable(folder: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(f"Cannot write the run to {folder}: {cause}. Give --out another folder.")
