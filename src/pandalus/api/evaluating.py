"""From a run to the test of a harvest rule."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pandalus.advice.settings import parse_request
from pandalus.api.advising import Catches, Rules, Yearly
from pandalus.api.arguments import PathLike, opened, output_path
from pandalus.batches.workers import Workers
from pandalus.errors import as_path, require_flags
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
