"""Loading a saved run."""

import json
import re
import tempfile
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.assessment import FILE_NAME, read_assessment
from pandalus.inputs.text import read_text
from pandalus.models.base import Model
from pandalus.models.ensemble import FOLDER as MEMBERS
from pandalus.models.loading import open_model
from pandalus.progress import notices
from pandalus.runs import atomic
from pandalus.runs.ensemble import WEIGHTS, assemble
from pandalus.runs.folder import AS_FITTED, BRIDGE, FORMAT_VERSION, RUN_ID, WARM_START, read_info
from pandalus.runs.netcdf import read_netcdf
from pandalus.runs.run import Run
from pandalus.sampling.convergence import judge
from pandalus.sampling.warm_start import WarmStart


def load_run(folder: Path) -> Run:
    """Open a saved run. Nothing in its folder is executed or compiled."""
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
    if WEIGHTS in info:
        return _load_ensemble(folder, info)
    try:
        model = _as_fitted(folder)
        code, start = (folder / "model.stan").read_text(encoding="utf-8"), _warm_start(folder)
        files = (folder / "bridge" / f"{name}.csv" for name in BRIDGE)
        bridge = {f.stem: f.read_text("utf-8-sig", "replace") for f in files if f.is_file()}
        # The draws come last, so that a run which is overwritten meanwhile is noticed.
        draws, statistics, run_id = read_netcdf(folder / "posterior.nc", model)
        run = Run(model, draws, statistics, code, info, folder.absolute(), start, bridge)
        if not (run_id == info.get(RUN_ID) if run_id else _draws_agree(run, folder)):
            raise ValueError("its posterior.nc is from another fit")
        run.summary()  # touches the draws and the verdict, so damage shows here
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"The run in {folder} is damaged, and cannot be read ({error}). "
            f"Fit {folder / FILE_NAME} again."
        ) from None
    return run


def _load_ensemble(folder: Path, info: dict[str, Any]) -> Run:
    try:
        names = enumerate(info[WEIGHTS], 1)
        run = assemble({name: load_run(folder / MEMBERS / str(n)) for n, name in names}, info)
        run.summary()
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"The ensemble in {folder} is damaged, and cannot be read ({error}). "
            "Pool its runs again."
        ) from None
    run.folder = folder.absolute()
    return run


def _draws_agree(run: Run, folder: Path) -> bool:
    """Whether draws that carry no id, as from releases 0.1 and 0.2, are those of this folder.

    They must give the means in parameters.csv or, since users edit that, the R-hat in run.json.
    """
    with suppress(OSError, ValueError, LookupError, TypeError):
        saved = pd.read_csv(folder / "parameters.csv", index_col="parameter")["mean"]
        means = {
            label: values.mean()
            for name, quantity in run.quantities.items()
            if quantity.role == "parameter" and "year" not in quantity.axes
            for label, values in quantity.members(name)
        }
        if means and np.allclose(saved[list(means)], list(means.values()), rtol=1e-6, atol=0):
            return True
    verdict = judge(run.quantities, run.sampler_statistics["diverging"], all_fixed=True)
    return abs(verdict.max_r_hat - run.convergence.max_r_hat) < 1e-5


def _as_fitted(folder: Path) -> Model[Any]:
    inputs = json.loads((folder / AS_FITTED).read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in inputs.items():
            if not re.fullmatch(rf"{re.escape(FILE_NAME)}|data/\w+\.csv", name):
                raise ValueError(f"{AS_FITTED} lists {name!r}")
            file = folder / name
            edited = _with_edited_advice(text, file) if name == FILE_NAME else None
            atomic.write_file(Path(scratch, name), edited or text)
            if edited:
                continue
            if not file.is_file() or file.read_bytes().splitlines() != text.encode().splitlines():
                notices.warning(
                    "%s has changed since the fit. The run keeps what it was fitted to; fit %s "
                    "for the change to count.",
                    *(file, folder / FILE_NAME),
                )
        return open_model(Path(scratch, FILE_NAME))


def _with_edited_advice(fitted: str, file: Path) -> str | None:
    """The file as it is now, if only [advice] and [sag] were edited: no fit depends on them."""
    free = {"advice": None, "sag": None}
    with suppress(InputError):
        if read_assessment(file) | free == tomllib.loads(fitted) | free:
            return read_text(file)
    return None


def _warm_start(folder: Path) -> WarmStart | None:
    try:
        return WarmStart(**json.loads((folder / WARM_START).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):  # a refit then warms up for itself
        return None
