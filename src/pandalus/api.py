"""The Python calls behind the commands. `pandalus` exports the public ones."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pandalus.inputs import assessment
from pandalus.inputs.settings import Settings
from pandalus.models.base import Model
from pandalus.models.opening import Input, open_model
from pandalus.runs.run import Run, fit_model
from pandalus.runs.storage import check_destination, load_run
from pandalus.sampling.render import render

PathLike = str | os.PathLike[str]
Overrides = Settings | Mapping[str, Any] | None


def prepare(
    data: Input, *, model: str | None = None, settings: Overrides = None, **sampling: Any
) -> Model[Any]:
    """Read and check an input as a fit does."""
    given = {key: value for key, value in sampling.items() if value is not None}
    return open_model(data, model, settings, {"sampling": given})


def fit(
    data: Input,
    *,
    model: str | None = None,
    settings: Overrides = None,
    out: PathLike | None = None,
    engine: str | None = None,
    seed: int | None = None,
    chains: int | None = None,
    draws: int | None = None,
    report: bool = True,
    overwrite: bool = False,
) -> Run:
    """Fit a model, and with `out` save the run there, with its report.

    `data` is an assessment file, a table, a folder of tables, an example's name, a DataFrame, or
    DataFrames by their keys in `[data]`. `model` defaults to the file's, or else "surplus".
    `settings` has the shape of an assessment file, and is laid over the input's own.
    """
    prepared = prepare(
        data, model=model, settings=settings, engine=engine, seed=seed, chains=chains, draws=draws
    )
    if out is not None:
        check_destination(Path(out), overwrite)
    run = fit_model(prepared)
    if out is not None:
        run.save(out, overwrite=overwrite)
    return run


def load(folder: PathLike) -> Run:
    """Reopen a saved run."""
    return load_run(Path(folder))


def show_data(
    data: Input, *, model: str | None = None, settings: Overrides = None
) -> dict[str, pd.DataFrame]:
    """The tables as a fit would understand them."""
    return prepare(data, model=model, settings=settings).tables


def show_stan(data: Input, *, model: str | None = None, settings: Overrides = None) -> str:
    """The Stan program that a fit would sample."""
    return render(prepare(data, model=model, settings=settings))


def examples() -> pd.DataFrame:
    """The bundled examples: name, model and title."""
    files = {name: assessment.read_assessment(p) for name, p in assessment.example_files().items()}
    rows = [(name, file["model"], file["title"]) for name, file in files.items()]
    return pd.DataFrame(rows, columns=["name", "model", "title"])


def copy_example(name: str, folder: PathLike) -> Path:
    """Copy an example to edit, and return its assessment file."""
    return assessment.copy_example(name, Path(folder))
