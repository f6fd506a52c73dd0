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
    """Project a run under catch options, with no new fit. The arguments override its `[advice]`.

    Parameters
    ----------
    run
        A run, or its folder.
    catch
        The options: each is a constant catch, a list by year, or as in {2025: 90, 2026: 80}.
    f, f_current
        Options as multiples of Fmsy, and of F in the last year with a known catch.
    rule
        One or more of "ices", "ices-msy", "nafo", "dfo", "index" and functions of your own.
    years
        The number of years of advice. Default: 3, or as many as a catch or a target needs.
    max_risk
        Adds the largest constant catch that keeps the risk of being below Blim under this limit.
    target_biomass, target_year, target_probability
        Adds the largest constant catch that leaves B/Bmsy at this level or above, at the start of
        that year and with that probability. By default it is after one catch, with 0.5.
    interim_catch, interim_f
        The fishing in each year before the advice year, as a catch or a multiple of current F.
    predator, covariate
        The predator's future biomass, and by name the future values of each covariate.
    projection, ices, ices_msy, nafo, dfo, index
        Changes to `[projection]` and to the settings of each rule, as in nafo={"h": 0.75}.
    cap, cap_down
        The largest relative change of a rule's advice, and a separate limit on a fall.
    out, save
        The tables are saved in `out`, by default the run's folder, unless `save` is false.

    Returns
    -------
    Advice
        The DataFrames `options`, `risk`, `projections` and `doubts`; `year`, `notes` and `warning`.

    Examples
    --------
    >>> pandalus.advise("run", catch=[6, 8], rule="ices", interim_catch=7.5).options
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

    Parameters
    ----------
    run
        The operating model: a run, or its folder.
    rule, catch, cap, cap_down, predator, covariate, projection, ices, ices_msy, nafo, dfo, index
        As for `advise`.
    years, replicates
        The length and the number of the futures. Default: 30, and 1,000 or with refits 100.
    assessment, refit_settings
        The estimation method, "update", "refit" or "true", and settings or their file for refits.
    assess_every, survey_every, data_lag
        The years between assessments, those between surveys, and those by which indices are late.
    productivity
        A factor on the true surplus production or recruitment, of which the manager is not told.
    implementation_sd, implementation_bias
        The SD of the log of the catch over the advice, and the mean of that ratio.
    survey_drift
        The yearly rise in the log catchability of every index.
    max_risk
        Tunes each rule to the highest target that keeps the risk of Blim under this limit.
    workers, scheduler
        As for `check`.
    out, report, save
        The results go to `out`, by default `evaluation/` in the run's folder. `report=False` leaves
        out the page, and `save=False` writes nothing.

    Returns
    -------
    Evaluation
        The DataFrames `performance`, `risk`, `projections`, `futures` and `doubts`; `notes` and
        `warning`.

    Examples
    --------
    >>> pandalus.evaluate("run", rule=["ices", "index"], cap=0.2, save=False).performance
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
