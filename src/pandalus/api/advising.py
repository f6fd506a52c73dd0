"""From a run to catch advice, and to the test of a harvest rule."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pandalus.advice.advice import Advice, compute_advice, save_advice
from pandalus.advice.knowledge import Knowledge
from pandalus.advice.settings import parse_request, requested
from pandalus.api.arguments import PathLike, opened, output_path
from pandalus.batches.workers import Workers
from pandalus.errors import InputError, as_path, require_flags
from pandalus.evaluation.evaluation import (
    FITS,
    FOLDER,
    Evaluation,
    check_folder,
    compute_evaluation,
    save_evaluation,
)
from pandalus.evaluation.request import EvaluationRequest
from pandalus.inputs.assessment import read_assessment
from pandalus.progress import notices
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run

Numbers = float | Iterable[float]
Yearly = Numbers | Mapping[int, float]
Catches = float | Mapping[int, float] | Iterable[Yearly]
_Rule = str | Callable[[Knowledge], Any] | Mapping[str, Callable[[Knowledge], Any]]
Rules = _Rule | Iterable[_Rule]


def advise(
    run: Run | PathLike,
    *,
    catch: Catches | None = None,
    f: Numbers | None = None,
    f_current: Numbers | None = None,
    rule: Rules | None = None,
    years: int | None = None,
    max_risk: float | None = None,
    target_biomass: Numbers | None = None,
    target_year: int | None = None,
    target_probability: float | None = None,
    interim_catch: Yearly | None = None,
    interim_f: Yearly | None = None,
    predator: Yearly | None = None,
    covariate: Mapping[str, Yearly] | None = None,
    projection: Mapping[str, Any] | None = None,
    ices: Mapping[str, float] | None = None,
    ices_msy: Mapping[str, float] | None = None,
    nafo: Mapping[str, float] | None = None,
    dfo: Mapping[str, float] | None = None,
    index: Mapping[str, Any] | None = None,
    cap: float | None = None,
    cap_down: float | None = None,
    out: PathLike | None = None,
    save: bool = True,
) -> Advice:
    """Project a run under catch options, with no refit, and save the tables in its folder or `out`.

    Each item of `catch` is an option: a constant catch, or a catch for each year, as a list or as
    {2025: 9000, 2026: 8000}. `f` holds multiples of Fmsy, and `f_current` and `interim_f` multiples
    of the last year's F. A rule is "ices", "ices-msy", "nafo", "dfo", "index", or a function from
    what the manager knows to the catch. The arguments named after the rules change their numbers,
    and `projection` changes the run's [projection]. All are laid over the run's [advice].
    """
    require_flags(save=save)
    fitted, path = opened(run), output_path(out)
    request = requested(fitted.model, locals())
    folder = results_folder(fitted, path)
    advice = compute_advice(fitted, request)
    if advice.warning:
        notices.warning(advice.warning)
    try:
        return save_advice(fitted, advice, folder) if save else advice
    except InputError as error:
        if folder:
            raise
        notices.warning("The advice is not saved. %s With --out it can go elsewhere.", error)
        return advice


def results_folder(run: Run, path: Path | None) -> ResultsFolder | None:
    """The folder that the user chose for a run's results, if any."""
    folder = ResultsFolder.at(path, run) if path else None
    if folder and (folder.path / "run.json").exists() and folder != ResultsFolder.of(run):
        raise InputError(f"{path} holds another run. Give --out a folder of its own.")
    return folder


def evaluate(
    run: Run | PathLike,
    *,
    rule: Rules | None = None,
    catch: Catches | None = None,
    years: int | None = None,
    replicates: int | None = None,
    assessment: str | None = None,
    assess_every: int | None = None,
    survey_every: int | None = None,
    data_lag: int | None = None,
    refit_settings: Mapping[str, Any] | PathLike | None = None,
    cap: float | None = None,
    cap_down: float | None = None,
    productivity: float | None = None,
    implementation_sd: float | None = None,
    implementation_bias: float | None = None,
    survey_drift: float | None = None,
    max_risk: float | None = None,
    predator: Yearly | None = None,
    covariate: Mapping[str, Yearly] | None = None,
    projection: Mapping[str, Any] | None = None,
    ices: Mapping[str, float] | None = None,
    ices_msy: Mapping[str, float] | None = None,
    nafo: Mapping[str, float] | None = None,
    dfo: Mapping[str, float] | None = None,
    index: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    report: bool = True,
    save: bool = True,
) -> Evaluation:
    """Test harvest rules by management strategy evaluation, with each draw as a possible truth.

    Rules and catches are given as for `advise`. The results go to `out`, by default `evaluation/`
    in the run's folder if it has one. `workers` and `scheduler` are as for `check`, and serve
    `assessment="refit"`.
    """
    if not isinstance(refit_settings, Mapping | None):
        file = as_path(refit_settings, "refit_settings", "a dictionary or the path of a file")
        refit_settings = read_assessment(file)
    require_flags(report=report, save=save)
    fitted, path, folder = opened(run), output_path(out), None
    request = parse_request(EvaluationRequest, fitted.model, locals())
    if save:
        folder = ResultsFolder.at(path, fitted) if path else ResultsFolder.of(fitted, FOLDER)
    if folder:
        check_folder(folder.path)
    fits = folder / FITS if folder else None
    evaluation = compute_evaluation(fitted, request, Workers(scheduler, workers), fits)
    if evaluation.warning:
        notices.warning(evaluation.warning)
    if folder is None:
        return evaluation
    save_evaluation(evaluation, folder)
    if report:
        from pandalus.report.evaluation import write_evaluation_page

        write_evaluation_page(evaluation, folder)
    return replace(evaluation, folder=folder.path)
