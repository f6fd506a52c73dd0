"""From a run to the test of a harvest rule."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from pandalus.api.advising import Numbers, parse_request
from pandalus.api.arguments import PathLike, opened
from pandalus.batches.workers import Workers
from pandalus.evaluation.evaluation import Evaluation, compute_evaluation
from pandalus.evaluation.manager import View
from pandalus.evaluation.request import EvaluationRequest
from pandalus.evaluation.saving import FITS, FOLDER, check_folder, save_evaluation
from pandalus.inputs.assessment import read_assessment
from pandalus.progress import notices
from pandalus.runs.run import Run

Rule = str | Callable[[View], Any] | Mapping[str, Callable[[View], Any]]


def evaluate(
    run: Run | PathLike,
    *,
    rule: Rule | Iterable[Rule] | None = None,
    catch: float | Iterable[Numbers] | None = None,
    years: int | None = None,
    replicates: int | None = None,
    assessment: str | None = None,
    assess_every: int | None = None,
    refit_settings: Mapping[str, Any] | PathLike | None = None,
    cap: float | None = None,
    productivity: float | None = None,
    implementation_sd: float | None = None,
    implementation_bias: float | None = None,
    survey_drift: float | None = None,
    max_risk: float | None = None,
    predator: Numbers | None = None,
    covariate: Mapping[str, Numbers] | None = None,
    projection: Mapping[str, Any] | None = None,
    ices: Mapping[str, float] | None = None,
    nafo: Mapping[str, float] | None = None,
    index: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    report: bool = True,
    save: bool = True,
) -> Evaluation:
    """Test harvest rules in a closed loop, with each posterior draw as a possible truth.

    A rule is "ices", "nafo", "index", or a function from what the manager sees to the catch.
    The results go to `out`, by default `evaluation/` in the run's folder if it has one.
    `workers` and `scheduler` are as for `check`, and serve `assessment="refit"`.
    """
    if isinstance(refit_settings, str | os.PathLike):
        refit_settings = read_assessment(Path(refit_settings))
    given = {
        "rule": rule,
        "catch": catch,
        "years": years,
        "replicates": replicates,
        "assessment": assessment,
        "assess_every": assess_every,
        "refit_settings": refit_settings,
        "cap": cap,
        "productivity": productivity,
        "implementation_sd": implementation_sd,
        "implementation_bias": implementation_bias,
        "survey_drift": survey_drift,
        "max_risk": max_risk,
        "projection": projection,
        "ices": ices,
        "nafo": nafo,
        "index": index,
    }
    request = parse_request(EvaluationRequest, given, predator, covariate)
    fitted = opened(run)
    folder = destination(fitted, out) if save else None
    if folder:
        check_folder(folder)
    fits = folder / FITS if folder else None
    evaluation = compute_evaluation(fitted, request, Workers(scheduler, workers), fits)
    if evaluation.warning:
        notices.warning(evaluation.warning)
    if folder:
        save_evaluation(evaluation, folder)
        if report:
            from pandalus.report.evaluation import write_evaluation_page

            write_evaluation_page(evaluation, folder)
    return evaluation


def destination(run: Run, out: PathLike | None) -> Path | None:
    if out is not None:
        return Path(out)
    return run.folder / FOLDER if run.folder else None
