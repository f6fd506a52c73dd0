"""The Python calls behind the commands. `pandalus` exports the public ones."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pandalus.advice.advice import Advice, compute_advice, save_advice
from pandalus.advice.request import AdviceRequest
from pandalus.checks.comparison import Comparison, compare_runs, name_runs
from pandalus.checks.results import Checks, check_run, save_quick_checks
from pandalus.checks.variants import fit_variants
from pandalus.checks.workers import Workers, on_a_main_thread
from pandalus.inputs import assessment
from pandalus.inputs.settings import Settings
from pandalus.models.base import Model
from pandalus.models.opening import Input, open_model
from pandalus.progress import notices
from pandalus.runs.run import Run, fit_model
from pandalus.runs.storage import check_destination, load_run, require_current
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
    run = on_a_main_thread(fit_model, prepared)
    if out is not None:
        run.save(out, overwrite=overwrite)
        save_quick_checks(run)
        if report:
            write_report(run)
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
    models = {name: prepare(data, model=model, settings=given) for name, given in variants.items()}
    folder = None if out is None else Path(out)
    return fit_variants(models, Workers(scheduler, workers), folder, overwrite)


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


def check(
    run: Run | PathLike,
    *,
    peels: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Checks:
    """Check a run, and save the tables in its folder. `peels=0` refits nothing; the default is 5.

    The peels are fitted by `workers` processes, by default one for each core, or on `scheduler`:
    a Dask scheduler's address, a Dask client, or any `concurrent.futures.Executor`.
    """
    return check_run(_opened(run), peels, Workers(scheduler, workers))


def compare(
    runs: Iterable[Run | PathLike] | Mapping[str, Run | PathLike],
    *,
    weights: Sequence[float] | None = None,
    catch: float | Iterable[float | Iterable[float]] | None = None,
    years: int | None = None,
    out: PathLike | None = None,
) -> Comparison:
    """Set runs side by side, and pool their risks by `weights`, which are in the runs' order.

    `catch` is as for `advise`, in the unit of the first run. `out` is a folder for the results.
    """
    request = AdviceRequest.parse(_without_none({"catch": catch, "years": years}), "In the options")
    if isinstance(runs, Mapping):
        named = {str(name): _opened(run) for name, run in runs.items()}
    else:
        given = [runs] if isinstance(runs, Run | str | os.PathLike) else runs
        named = name_runs([_opened(run) for run in given])
    comparison = compare_runs(named, weights, request)
    if out is not None:
        from pandalus.report.comparison import save_comparison

        save_comparison(comparison, Path(out))
    return comparison


def figures(run: Run | PathLike | Comparison) -> "dict[str, ggplot]":
    """Every figure of a run's report, or of a comparison, by name, to change or save."""
    from pandalus.report.comparison import comparison_figures
    from pandalus.report.contents import gather_sections

    if isinstance(run, Comparison):
        return {figure.name: figure.plot() for figure in comparison_figures(run)}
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
    if not isinstance(run, Run):
        return load(run)
    require_current(run)
    return run


def _without_none(given: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if value is not None}
