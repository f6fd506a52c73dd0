"""Loading a saved run, and adding to its folder."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.assessment import FILE_NAME
from pandalus.inputs.writing import csv_text
from pandalus.models.base import Model
from pandalus.models.opening import open_model
from pandalus.progress import notices
from pandalus.runs import atomic
from pandalus.runs.folder import AS_FITTED, FORMAT_VERSION, WARM_START, read_info
from pandalus.runs.netcdf import read_netcdf
from pandalus.runs.run import Run
from pandalus.sampling.warm_start import WarmStart


def save_table(run: Run, name: str, table: pd.DataFrame) -> Path | None:
    """Add or replace one CSV file in the run's folder, if it has one, and say where it is."""
    return run.folder and atomic.write_file(run.folder / name, csv_text(table))


def load_run(folder: Path) -> Run:
    """Reads data only: nothing in the folder is executed or compiled."""
    atomic.recover(folder.resolve())
    info = read_info(folder)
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
        draws, statistics = read_netcdf(folder / "posterior.nc", model)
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
    if run.folder is not None and {**(read_info(run.folder) or {}), "files": 0} != {
        **run.info,
        "files": 0,
    }:
        raise InputError(
            f"{run.folder} no longer holds this run. Load the one that is there, or save this one "
            "in another folder."
        )


def _as_fitted(folder: Path) -> Model[Any]:
    inputs = json.loads((folder / AS_FITTED).read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in inputs.items():
            if not re.fullmatch(rf"{re.escape(FILE_NAME)}|data/\w+\.csv", name):
                raise ValueError(f"{AS_FITTED} lists {name!r}")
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
        return WarmStart(**json.loads((folder / WARM_START).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):  # a refit then warms up for itself
        return None
