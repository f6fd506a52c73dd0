"""From an input to a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pandalus.api.arguments import Overrides, PathLike, opened, output_path, without_none
from pandalus.api.run import Run
from pandalus.batches.variants import fit_variants
from pandalus.batches.workers import Workers, on_a_main_thread
from pandalus.checks.results import save_quick_checks
from pandalus.errors import as_path, require_flags, require_type
from pandalus.inputs import assessment
from pandalus.models.base import Model
from pandalus.models.opening import Input, open_model
from pandalus.runs import run as runs
from pandalus.runs.folder import check_destination
from pandalus.runs.results_folder import save_new_run
from pandalus.runs.run import fit_model, rebased
from pandalus.runs.storage import load_run
from pandalus.sampling.render import render


def prepare(
    data: Input, *, model: str | None = None, settings: Overrides = None, **sampling: Any
) -> Model[Any]:
    """Read and check an input as a fit does."""
    return open_model(data, model, settings, {"sampling": without_none(sampling)}, tell_roles=True)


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
    require_flags(report=report, overwrite=overwrite)
    folder = output_path(out)
    prepared = prepare(
        data, model=model, settings=settings, engine=engine, seed=seed, chains=chains, draws=draws
    )
    if folder:
        check_destination(folder, overwrite)
    run = Run.of(on_a_main_thread(fit_model, prepared))
    return _saved(run, folder, report, overwrite)


def rebase(
    run: Run | PathLike,
    reference_points: Mapping[str, Any],
    *,
    out: PathLike | None = None,
    report: bool = True,
    overwrite: bool = False,
) -> Run:
    """A new run with the same draws, under these changes to `[reference_points]`."""
    require_flags(report=report, overwrite=overwrite)
    source, folder = opened(run), output_path(out)
    if folder:
        check_destination(folder, overwrite)
    return _saved(Run.of(rebased(source, reference_points)), folder, report, overwrite, source)


def _saved(
    run: Run, folder: Path | None, report: bool, overwrite: bool, source: runs.Run | None = None
) -> Run:
    if folder:
        save_new_run(run, folder, overwrite, source)
        save_quick_checks(run)
        if report:
            from pandalus.report.page import write_page

            write_page(run)
    return run


def fit_many(
    data: Input,
    variants: Mapping[str, Overrides],
    *,
    model: str | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
) -> dict[str, Run]:
    """Fit one input under several settings at once, as for a sensitivity study.

    Each variant is what `fit` takes as `settings`. With `out`, each run is saved in a folder of
    its name there, and a second call fits only what is missing. A fit that fails is left out, with
    a warning. `workers` and `scheduler` are as for `check`.
    """
    require_type(variants, Mapping, "variants", "a dictionary of settings by name")
    require_flags(overwrite=overwrite)
    folder = output_path(out)
    models = {name: prepare(data, model=model, settings=given) for name, given in variants.items()}
    runs = fit_variants(models, Workers(scheduler, workers), folder, overwrite, save_quick_checks)
    return {name: Run.of(run) for name, run in runs.items()}


def load(folder: PathLike) -> Run:
    """Reopen a saved run."""
    return Run.of(load_run(as_path(folder, "folder", "the path of a run's folder")))


def show_data(
    data: Input, *, model: str | None = None, settings: Overrides = None
) -> dict[str, pd.DataFrame]:
    """The tables as a fit would understand them."""
    return prepare(data, model=model, settings=settings).tables


def show_stan(
    data: Input, *, model: str | None = None, settings: Overrides = None, plain: bool = False
) -> str:
    """The Stan program that a fit would sample; with `plain`, the model as its paper states it."""
    require_flags(plain=plain)
    return render(prepare(data, model=model, settings=settings), plain)


def examples() -> pd.DataFrame:
    """The bundled examples: name, model and title."""
    files = {name: assessment.read_assessment(p) for name, p in assessment.example_files().items()}
    rows = [(name, file["model"], file["title"]) for name, file in files.items()]
    return pd.DataFrame(rows, columns=["name", "model", "title"])


def copy_example(name: str, folder: PathLike) -> Path:
    """Copy an example to edit, and return its assessment file."""
    require_type(name, str, "name", "the name of an example")
    return assessment.copy_example(name, as_path(folder, "folder"))
