"""What a closed loop took for granted, and where it should not be trusted."""

import math

import pandas as pd

from pandalus.advice.assumptions import driver_notes, unit_notes
from pandalus.advice.naming import readable_name
from pandalus.checks.doubts import COLUMNS
from pandalus.evaluation.design import Design
from pandalus.evaluation.update import WORN_OUT
from pandalus.models.wording import listing, percent

_TOO_MANY = 0.1  # of the replicates with worn-out weights, or of the refits that fail


def conditions(design: Design, is_assessed: bool) -> list[str]:
    request, truth = design.request, design.truth
    notes = unit_notes(request.catch, truth.dynamics.recent_catch)
    notes += _assessment(design) if is_assessed else []
    if request.assess_every > 1:
        notes.append(f"A rule's advice is renewed every {request.assess_every} years.")
    if request.cap:
        notes.append(
            f"The advice changes by at most {100 * request.cap:g}% at a time, unless the stock is "
            "seen below the rule's trigger or the fishery was closed."
        )
    if request.productivity != 1:
        notes.append(
            f"From {truth.years[0]} the stock's productivity is {request.productivity:g} times "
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
    notes += truth.dynamics.assumptions
    return notes + driver_notes(truth.model.drivers, request.drivers, truth.years) + design.notes


def failures(table: pd.DataFrame) -> list[str]:
    return [
        f"Under {readable_name(row['rule'])}, {row['failed_refits']:,.0f} of {row['refits']:,.0f} "
        "assessments failed or were unfit for advice. The advice then stayed as it was."
        for row in table.to_dict("records")
        if row.get("failed_refits", 0) > 0
    ]


def loop_doubts(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reindex(columns=["rule", "p_worn_out", "failed_refits", "refits"])
    doubts = []
    if shares := _too_many(table["rule"], table["p_worn_out"]):
        sentence = (
            f"The weights of the quick assessment wore out, to under {WORN_OUT} effective draws, "
            f"in a share of the replicates ({shares}): a real assessment would advise otherwise."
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


def _assessment(design: Design) -> list[str]:
    if design.assessment == "true":
        return [
            "The manager is given the true stock and its reference points. No assessment is that "
            "good, so these risks are too low: they show what the uncertainty costs."
        ]
    if design.assessment == "update":
        return [
            "The manager's assessment is this fit, updated with each year's catch and indices. "
            "The true stock follows the same model, so a fault of that model is not tested."
        ]
    assessed = design.refits.assessed
    sentence = f"The manager refits the {assessed.model.name} model to the old and the new data."
    if assessed.model.name != design.truth.model.name:
        sentence += " It sees only catches and indices, and the rules use its Bmsy and Fmsy."
    return [sentence, *assessed.notes]
