"""From an input to a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pandalus.advice.settings import stated_request
from pandalus.api.arguments import Overrides, PathLike, opened, output_path, without_none
from pandalus.api.run import Run
from pandalus.batches.variants import (
    FOLDER,
    finished_variants,
    fit_variants,
    fitted_before,
    record_variants,
    saved_variants,
)
from pandalus.batches.workers import Workers, on_a_main_thread
from pandalus.checks.results import save_quick_checks
from pandalus.errors import as_path, require_flags, require_type
from pandalus.inputs import assessment
from pandalus.models.base import Model
from pandalus.models.loading import (
    BASE,
    Assessment,
    Input,
    check_variant_names,
    open_assessment,
    open_model,
)
from pandalus.models.wording import listing
from pandalus.progress import notices, show_result
from pandalus.runs import run as runs
from pandalus.runs.folder import check_destination
from pandalus.runs.results_folder import save_new_run
from pandalus.runs.run import fit_model, rebased, require_one_fit
from pandalus.runs.storage import load_run
from pandalus.sampling.render import render
from pandalus.updates.bridge import is_update_of, make_update
from pandalus.updates.plan import open_update, plan_update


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
    """Fit a model to a stock's data.

    Parameters
    ----------
    data
        An assessment file, a table, a folder of tables, an example's name, a DataFrame, or
        DataFrames by their keys under `[data]`.
    model
        "surplus", "length", "sex-structured" or "budget". Default: the file's, or else "surplus".
    settings
        A dictionary shaped like an assessment file, or a run's `settings`, laid over the input's.
    out
        The folder in which to save the run. Without it, nothing is saved.
    engine, seed, chains
        These override `[sampling]`, whose defaults are "auto", 1 and 4.
    draws
        The draws per chain. By default, sampling goes on until the fit has converged.
    report, overwrite
        Whether to write report.html, and whether to replace a run that is in `out`.

    Returns
    -------
    Run
        The fitted model.

    Examples
    --------
    >>> run = pandalus.fit("skagerrak", settings={"title": "Skagerrak shrimp"}, out="run")
    """
    require_flags(report=report, overwrite=overwrite)
    folder = output_path(out)
    prepared = prepare(
        data, model=model, settings=settings, engine=engine, seed=seed, chains=chains, draws=draws
    )
    if folder:
        check_destination(folder, overwrite)
    _look_beside_the_fit(prepared)
    run = Run.of(on_a_main_thread(fit_model, prepared))
    return _saved(run, folder, report, overwrite)


def _look_beside_the_fit(model: Model[Any]) -> None:
    if model.settings.advice:
        stated_request(model)  # a mistake there would stop the report, after all the sampling
    if names := listing(model.settings.variants):
        notices.warning("This fits the base alone. `pandalus assess` adds the variants: %s.", names)


def update(
    run: Run | PathLike,
    data: Input,
    *,
    out: PathLike | None = None,
    new_defaults: bool = False,
    engine: str | None = None,
    seed: int | None = None,
    chains: int | None = None,
    draws: int | None = None,
    report: bool = True,
    overwrite: bool = False,
) -> Run:
    """Go from the last assessment to this year's in steps, and say what each step changed.

    Parameters
    ----------
    run
        The last assessment's run, or its folder. Its settings and priors are kept.
    data
        What `fit` takes, with all its years. An assessment file may also change settings.
    new_defaults
        Whether to add a last step, which takes today's default priors.
    out, engine, seed, chains, draws, report, overwrite
        As for `fit`. The sampling options default to those of `run`.

    Returns
    -------
    Run
        The new fit, with the account in `update_sentences` and its tables in `bridge`.

    Examples
    --------
    >>> pandalus.update("run", "stock/spreadsheet.csv").update_sentences
    """
    require_flags(report=report, overwrite=overwrite, new_defaults=new_defaults)
    previous, folder = opened(run), output_path(out)
    require_one_fit(previous, "update")
    sampling = without_none({"engine": engine, "seed": seed, "chains": chains, "draws": draws})
    given = open_update(previous.model, data).changed({"sampling": sampling})
    plan = plan_update(previous, given, new_defaults)
    if folder:
        check_destination(folder, overwrite)
    _look_beside_the_fit(plan.model)
    return _saved(Run.of(make_update(previous, plan)), folder, report, overwrite, previous)


def rebase(
    run: Run | PathLike,
    reference_points: Mapping[str, Any],
    *,
    out: PathLike | None = None,
    report: bool = True,
    overwrite: bool = False,
) -> Run:
    """Put a run's draws under other reference points, with no new fit.

    Parameters
    ----------
    run
        A run, or its folder.
    reference_points
        The keys of `[reference_points]` to change, with their new values.
    out, report, overwrite
        As for `fit`.

    Returns
    -------
    Run
        A new run.

    Examples
    --------
    >>> pandalus.rebase("run", {"blim": 0.5}).status
    """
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
        show_result.get()(run)
        save_quick_checks(run)
        if report:
            from pandalus.report.contents import write_page

            write_page(run)
    return run


def fit_many(
    data: Input,
    variants: Mapping[str, Overrides] | None = None,
    *,
    model: str | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
) -> dict[str, Run]:
    """Fit one input under several settings at once, as for a sensitivity study.

    Parameters
    ----------
    data, model
        As for `fit`.
    variants
        The `settings` of each fit, by name. Default: the assessment file itself, as "base", and its
        `[variants]`.
    out, overwrite
        Each run is saved in a folder of its name in `out`, and a second call fits only what is
        missing. A file's base goes in `out` itself and its variants in `variants/` there. A run
        whose input has changed is replaced only with `overwrite`.
    workers, scheduler
        As for `check`.

    Returns
    -------
    dict of str to Run
        The runs by name. A fit that fails is left out, with a warning.

    Examples
    --------
    >>> pandalus.fit_many("skagerrak", {"fox": {"production": {"shape": "fox"}}}, out="shapes")
    """
    require_type(variants, Mapping | None, "variants", "a dictionary of settings by name")
    require_flags(overwrite=overwrite)
    folder, where = output_path(out), Workers(scheduler, workers)
    if variants is None:
        return fit_assessment(open_assessment(data, model), folder, where, overwrite)
    if folder:
        check_variant_names(list(variants))
    models = {name: prepare(data, model=model, settings=given) for name, given in variants.items()}
    runs = fit_variants(models, where, folder, overwrite, save_quick_checks)
    return {name: Run.of(run) for name, run in runs.items()}


def fit_assessment(
    given: Assessment,
    out: Path | None,
    workers: Workers,
    overwrite: bool,
    previous: runs.Run | None = None,
) -> dict[str, Run]:
    """Fit the base into `out` and its variants into `out/variants`, but for those that are there.

    All are checked before any sampling. The runs come back by name, the base first, without any
    variant that failed. No report is written. With `previous` the base is an update of that run,
    and a variant that is stated as it was then keeps the defaults that it had.
    """
    plan, earlier = None, {}
    if previous:
        require_one_fit(previous, "update")
        plan = plan_update(previous, given)
        then, now = previous.settings.variants, plan.model.settings.variants
        earlier = {n: r.model for n, r in saved_variants(previous).items() if now.get(n) == then[n]}
    model = plan.model if plan else given.read(tell_roles=True)
    models = given.read_variants(earlier)
    base = fitted_before(out, model) if out else None
    if base and previous and not is_update_of(base, previous):
        base = None
    if out and not base:
        check_destination(out, overwrite)
        finished_variants(models, out / FOLDER, overwrite)
    # The base comes first, since its folder holds the others.
    if not base:
        run = (
            make_update(previous, plan) if previous and plan else on_a_main_thread(fit_model, model)
        )
        base = _saved(Run.of(run), out, False, overwrite, previous)
    folder = base.folder / FOLDER if base.folder else None
    fitted = fit_variants(models, workers, folder, overwrite, save_quick_checks)
    record_variants(base, fitted)
    return {name: Run.of(run) for name, run in {BASE: base, **fitted}.items()}


def load(folder: PathLike) -> Run:
    """Reopen a saved run.

    Parameters
    ----------
    folder
        The folder of a run or an ensemble, saved by this release or an earlier one.

    Returns
    -------
    Run
        The run, with all its draws.

    Examples
    --------
    >>> pandalus.load("run").status
    """
    return Run.of(load_run(as_path(folder, "folder", "the path of a run's folder")))


def show_data(
    data: Input, *, model: str | None = None, settings: Overrides = None
) -> dict[str, pd.DataFrame]:
    """Read and check an input, without fitting it.

    Parameters
    ----------
    data, model, settings
        As for `fit`.

    Returns
    -------
    dict of str to DataFrame
        The tables as a fit would understand them, by name.

    Examples
    --------
    >>> pandalus.show_data("skagerrak")["series"]
    """
    return prepare(data, model=model, settings=settings).tables


def show_stan(
    data: Input, *, model: str | None = None, settings: Overrides = None, plain: bool = False
) -> str:
    """Write out the Stan program for an input, without fitting it.

    Parameters
    ----------
    data, model, settings
        As for `fit`.
    plain
        Whether to give the model in its own variables, without the reparameterisation for speed.

    Returns
    -------
    str
        The program.

    Examples
    --------
    >>> print(pandalus.show_stan("skagerrak", plain=True))
    """
    require_flags(plain=plain)
    return render(prepare(data, model=model, settings=settings), plain)


def examples() -> pd.DataFrame:
    """List the bundled examples.

    Returns
    -------
    DataFrame
        The name, model and title of each.

    Examples
    --------
    >>> pandalus.examples()
    """
    files = {name: assessment.read_assessment(p) for name, p in assessment.example_files().items()}
    rows = [(name, file["model"], file["title"]) for name, file in files.items()]
    return pd.DataFrame(rows, columns=["name", "model", "title"])


def copy_example(name: str, folder: PathLike) -> Path:
    """Copy an example's files, to edit them.

    Parameters
    ----------
    name, folder
        One of the names that `examples` lists, and the folder for the copy.

    Returns
    -------
    Path
        The copy's assessment file.

    Examples
    --------
    >>> pandalus.copy_example("skagerrak", "stock")
    """
    require_type(name, str, "name", "the name of an example")
    return assessment.copy_example(name, as_path(folder, "folder"))
