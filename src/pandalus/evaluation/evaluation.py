"""Runs the management strategy evaluation of each rule, and gathers and saves the results."""

import math
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pandalus.advice.advice import projected_bands, unfitness
from pandalus.advice.naming import readable_name
from pandalus.advice.rules import FixedCatch, Rule
from pandalus.advice.scenarios import (
    blim_of,
    driver_notes,
    require_blim,
    shortfall_notes,
    stock_of,
    unit_notes,
)
from pandalus.batches.workers import Workers
from pandalus.checks.doubts import COLUMNS, doubt_names, doubts_text, doubts_under
from pandalus.errors import InputError
from pandalus.evaluation.design import Design
from pandalus.evaluation.operating_model import OperatingModel
from pandalus.evaluation.performance import (
    highest_risk,
    performance,
    tune,
    year_rebuilt,
    yearly_risk,
)
from pandalus.evaluation.procedure import Outcome
from pandalus.evaluation.request import EvaluationRequest
from pandalus.evaluation.update import DEGENERATE
from pandalus.models.base import Model
from pandalus.models.ensemble import attributed
from pandalus.models.wording import listing, percent
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run

_COLUMNS = [
    *("rule", "risk_blim", "max_risk_blim", "median_catch", "median_b_bmsy", "first_catch"),
    *("catch_change", "p_closed", "risk_blim_se", "max_risk_blim_se", "early_risk_blim", "blim"),
    *("mean_catch", "target", "tuned", "replicates", "assessment"),
]
_SINGLE_FUTURES = 3
_TOO_MANY = 0.1  # of the replicates with degenerate weights, or of the refits that fail
FOLDER = "evaluation"  # in the run
FITS = "fits"
_TABLES = {
    "performance.csv": "performance",
    "yearly_risk.csv": "risk",
    "projections.csv": "projections",
}
_PAGE = ("report.html", "figures/evaluation_*.png")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What `pandalus.evaluate` returns."""

    performance: pd.DataFrame  # a row for each rule
    risk: pd.DataFrame  # rule, year, risk_blim, risk_blim_se: after that year's catch
    projections: pd.DataFrame  # rule, quantity, year, q05 to q95
    futures: pd.DataFrame  # rule, quantity, replicate, year, value: a few single replicates
    notes: Sequence[str]
    warning: str | None  # set if the run is unfit for advice
    doubts: pd.DataFrame  # the loop's own, then the run's: check, sentence, remedy
    model: Model[Any]
    years: range
    risk_limit: float
    folder: Path | None = None  # where it was saved

    def __repr__(self) -> str:
        parts = [self.warning, self.performance.to_string(index=False), doubts_text(self.doubts)]
        return "\n".join(filter(None, [*parts, *self.notes]))


def compute_evaluation(
    run: Run, request: EvaluationRequest, workers: Workers, fits: ResultsFolder | None
) -> Evaluation:
    """Refits are kept in the folder `fits`, so that a stopped evaluation goes on where it was."""
    with ExitStack() as stack:
        design = Design(run, request, workers, fits, stack)
        design.announce()
        rules, outcomes, found = dict(design.rules), {}, []
        for name, rule in design.rules.items():
            simulate = partial(design.simulate, name)
            if name in design.to_tune:
                limit = require_blim(run.model), request.risk_limit
                rules[name], outcomes[name], note = tune(name, rule, simulate, *limit)
                found.append(note)
            else:
                outcomes[name] = simulate(rule)
    model, blim = design.operating.model, blim_of(run.model)
    table = pd.DataFrame([_row(design, name, rules[name], outcomes[name]) for name in rules])
    table = table.reindex(columns=list(dict.fromkeys([*_COLUMNS, *table])))
    doubts = pd.concat([_loop_doubts(table), doubts_under(run, model)], ignore_index=True)
    cut = {name: outcome.futures.cut.max() for name, outcome in outcomes.items()}
    return Evaluation(
        performance=table.assign(doubts=doubt_names(doubts), **_rebuilding(design, outcomes)),
        risk=_stacked({n: yearly_risk(o, blim) for n, o in outcomes.items() if blim}),
        projections=_stacked({n: projected_bands(model, o.futures) for n, o in outcomes.items()}),
        futures=_stacked({name: _single(model, outcome) for name, outcome in outcomes.items()}),
        notes=[
            *found,
            *(sentence for rule in rules.values() for sentence in rule.describe(design.stock)),
            *_conditions(design, any(outcome.is_assessed for outcome in outcomes.values())),
            *_failures(table),
            *shortfall_notes(cut, "replicate"),
        ],
        warning=unfitness(run),
        doubts=doubts,
        model=model,
        years=design.operating.years,
        risk_limit=request.risk_limit,
    )


def _row(design: Design, name: str, rule: Rule, outcome: Outcome) -> dict[str, Any]:
    blim, stock = blim_of(design.operating.model), stock_of(design.operating.model)
    return {
        "rule": name,
        **performance(outcome, blim, stock.quantity if stock else None),
        "blim": blim.level if blim else np.nan,
        "target": rule.target,
        "tuned": name in design.to_tune,
        "replicates": design.operating.replicates,
        "assessment": "+".join(sorted({*design.methods})) if outcome.is_assessed else "none",
        **outcome.diagnostics,
    }


def _rebuilding(design: Design, outcomes: Mapping[str, Outcome]) -> dict[str, Any]:
    """The columns that say when the stock is rebuilt, and what risk no rule can avoid."""
    blim, unfished = blim_of(design.operating.model), np.nan
    if blim:
        unfished = highest_risk(design.simulate("no fishing", FixedCatch(target=0)), blim)
    years = [blim and year_rebuilt(outcome, blim) for outcome in outcomes.values()]
    return {"year_rebuilt": pd.array(years, dtype="Int64"), "risk_blim_unfished": unfished}


def _single(model: Model[Any], outcome: Outcome) -> pd.DataFrame:
    futures, stock = outcome.futures, stock_of(model)
    shown = {stock.quantity: futures.stock[stock.quantity]} if stock else {}
    count = min(_SINGLE_FUTURES, len(futures.catch))
    return pd.concat(
        pd.DataFrame(
            {
                "quantity": quantity,
                "replicate": place + 1,
                "year": futures.years[0] + np.arange(values.shape[1]),
                "value": values[place],
            }
        )
        for quantity, values in (shown | {"catch": futures.catch}).items()
        for place in np.arange(count) * len(values) // count
    )


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(columns=["rule", "year"])
    return pd.concat(tables, names=["rule"]).reset_index("rule").reset_index(drop=True)


def _conditions(design: Design, is_assessed: bool) -> list[str]:
    """What the loop took for granted, in sentences."""
    request, operating = design.request, design.operating
    notes = unit_notes(request.catch, operating.dynamics.recent_catch)
    notes += _estimation_notes(design) if is_assessed else []
    if request.assess_every > 1:
        notes.append(f"A rule's advice is renewed every {request.assess_every} years.")
    if any(rule.reads_data for rule in design.rules.values()):
        notes += [operating.surveys.describe()] if operating.surveys.fitted else []
        if lag := request.data_lag:
            late = f"{lag} year{'s' * (lag > 1)} late"
            notes.append(f"New indices reach the manager {late}, and the catches on time.")
            if is_assessed and design.assessment == "true":
                notes.append(f"The true stock, too, is seen {late}.")
    notes += request.cap_on_change.describe()
    if request.productivity != 1:
        notes.append(
            f"From {operating.years[0]} the stock's productivity is {request.productivity:g} times "
            "the fitted one. The manager is not told, and the reference points stay as fitted."
        )
    if request.implementation_bias != 1:
        notes.append(f"On average the catch is {request.implementation_bias:g} times the advice.")
    if request.implementation_sd:
        sd = request.implementation_sd
        notes.append(f"The catch strays from the advice, with an SD of {sd:g} on the log scale.")
    if request.survey_drift:
        notes.append(
            f"The catchability of every index changes by {math.expm1(request.survey_drift):+.1%} "
            "a year. The manager is not told."
        )
    notes += operating.assumptions
    return (
        notes
        + driver_notes(operating.model.drivers, request.drivers, operating.years)
        + design.notes
    )


def _failures(table: pd.DataFrame) -> list[str]:
    return [
        f"Under {readable_name(row['rule'])}, {row['failed_refits']:,.0f} of {row['refits']:,.0f} "
        "assessments failed or were unfit for advice. The advice then stayed as it was."
        for row in table.to_dict("records")
        if row.get("failed_refits", 0) > 0
    ]


def _loop_doubts(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reindex(columns=["rule", "p_worn_out", "failed_refits", "refits"])
    doubts = []
    if shares := _too_many(table["rule"], table["p_worn_out"]):
        sentence = (
            f"The weights of the quick assessment degenerated, to under {DEGENERATE} effective "
            f"draws, in a share of the replicates ({shares}): a real assessment would advise "
            "otherwise."
        )
        doubts.append(("worn_weights", sentence, "Confirm the result with --assessment refit."))
    if shares := _too_many(table["rule"], table["failed_refits"] / table["refits"]):
        sentence = f"Many refits failed ({shares}), so the rule often could not act."
        remedy = "Give the refits firmer priors, or more draws, with --refit-settings."
        doubts.append(("failed_refits", sentence, remedy))
    return pd.DataFrame(doubts, columns=COLUMNS)


def _too_many(rules: pd.Series, shares: pd.Series) -> str:
    pairs = zip(rules, shares, strict=True)
    return listing(f"{percent(share)} under {rule}" for rule, share in pairs if share > _TOO_MANY)


def _estimation_notes(design: Design) -> list[str]:
    if design.assessment == "true":
        return [
            "The manager is given the true stock and its reference points. No assessment is that "
            "good, so these risks are too low: they show what the uncertainty costs."
        ]
    members = design.operating.members
    notes = [*attributed({member.name: _method_notes(design, member) for member in members})]
    if len(members) > 1:
        notes.append(
            "Each member is the true stock in its share of the replicates. Every member assesses "
            "the data of each, and a rule reads their estimates pooled by the given weights."
        )
    return notes


def _method_notes(design: Design, member: OperatingModel) -> list[str]:
    if member not in design.refits:
        tested = len(design.operating.members) > 1
        return [
            "The manager's assessment is this fit, updated with each year's catch and indices."
            + " The true stock follows the same model, so a fault of that model is not tested."
            * (not tested)
        ]
    assessed = design.refits[member].assessed
    sentence = f"The manager refits the {assessed.model.name} model to the old and the new data."
    if assessed.model.name != member.model.name:
        sentence += " It sees only catches and indices, and the rules use its Bmsy and Fmsy."
    return [sentence, *assessed.notes]


def check_folder(folder: Path) -> None:
    """Refuse, before the long work, a place that cannot be written or holds other results."""
    try:
        is_ours = (folder / "performance.csv").is_file()
        is_taken = any((folder / name).exists() for name in (*_TABLES, "report.html"))
        if (folder / "run.json").exists() or (is_taken and not is_ours):
            raise InputError(
                f"{folder} holds a run or other results. Give --out a folder of its own."
            )
        nearest = next(place for place in (folder, *folder.resolve().parents) if place.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Give --out another folder."
        ) from None


def save_evaluation(evaluation: Evaluation, folder: ResultsFolder) -> None:
    """Write the tables, and remove an earlier evaluation's page, which would contradict them."""
    folder.write({name: getattr(evaluation, t) for name, t in _TABLES.items()}, remove=_PAGE)
