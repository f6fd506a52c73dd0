"""The Python calls behind the commands. `pandalus` exports the public ones."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pandalus.advice.advice import Advice, compute_advice, save_advice
from pandalus.advice.request import AdviceRequest
from pandalus.inputs import assessment
from pandalus.inputs.settings import Settings
from pandalus.models.base import Model
from pandalus.models.opening import Input, open_model
from pandalus.progress import notices
from pandalus.runs.run import Run, fit_model
from pandalus.runs.storage import check_destination, load_run
from pandalus.sampling.render import render

if TYPE_CHECKING:
    from plotnine import ggplot

PathLike = str | os.PathLike[str]
Overrides = Settings | Mapping[str, Any] | None


def prepare(
    data: Input, *, model: str | None = None, settings: Overrides = None, **sampling: Any
) -> Model[Any]:
    """Read and check an input as a fit does."""
    return open_model(data, model, settings, {"sampling": _without_none(sampling)})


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
        if report:
            write_report(run)
    return run


def load(folder: PathLike) -> Run:
    """Reopen a saved run."""
    return load_run(Path(folder))


def advise(
    run: Run | PathLike,
    *,
    catch: float | Iterable[float | Iterable[float]] | None = None,
    f: float | Iterable[float] | None = None,
    rule: str | Iterable[str] | None = None,
    years: int | None = None,
    max_risk: float | None = None,
    interim_catch: float | None = None,
    predator: float | Iterable[float] | None = None,
    ices: Mapping[str, float] | None = None,
    nafo: Mapping[str, float] | None = None,
    save: bool = True,
) -> Advice:
    """Project a run under catch options, with no refit, and save the tables in its folder.

    Each item of `catch` is an option: a constant catch, or a list with a catch for each year.
    `f` holds multiples of Fmsy. `ices` and `nafo` change the numbers of those rules.
    """
    given = {
        "catch": catch,
        "f": f,
        "rule": rule,
        "years": years,
        "max_risk": max_risk,
        "interim_catch": interim_catch,
        "predator": predator,
        "ices": ices,
        "nafo": nafo,
    }
    request = AdviceRequest.parse(_without_none(given), "In the options")
    opened = _opened(run)
    advice = compute_advice(opened, request)
    if advice.warning:
        notices.warning(advice.warning)
    if save:
        save_advice(opened, advice)
    return advice


def figures(run: Run | PathLike) -> "dict[str, ggplot]":
    """Every figure of the report, by name, to change or save as you like."""
    from pandalus.report.contents import gather_sections

    sections = gather_sections(_opened(run))
    return {figure.name: figure.plot() for section in sections for figure in section.figures}


def write_report(run: Run | PathLike) -> Path:
    """Write report.html and figures/ in the run's folder, with its latest advice and checks."""
    from pandalus.report.page import write_page

    return write_page(_opened(run))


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


def _opened(run: Run | PathLike) -> Run:
    return run if isinstance(run, Run) else load(run)


def _without_none(given: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if value is not None}
