"""An evaluation in plain sentences and a readable table, for the terminal and the page."""

from typing import Any

import pandas as pd

from pandalus.advice.naming import amount, readable_name, rounded_catch
from pandalus.advice.scenarios import blim_of, stock_of
from pandalus.advice.wording import rounded_level
from pandalus.evaluation.evaluation import Evaluation
from pandalus.evaluation.performance import REBUILT, is_clear, settling_years
from pandalus.models.status import limit_levels
from pandalus.models.wording import percent

_TITLES = {"ices": "ICES", "ices-msy": "ICES MSY", "nafo": "NAFO", "dfo": "DFO", "index": "index"}


def judged_years(evaluation: Evaluation) -> range:
    return evaluation.years[settling_years(len(evaluation.years)) :]


def period(years: range) -> str:
    return f"{years[0]} to {years[-1]}" if len(years) > 1 else str(years[0])


def criterion(evaluation: Evaluation) -> str:
    model, replicates = evaluation.model, evaluation.performance["replicates"].iloc[0]
    tested = f"Each rule was tried on {replicates:,} simulated futures, {period(evaluation.years)}."
    if (blim := blim_of(model)) is None:
        return f"{tested} This run has no Blim, so no risk is given."
    level = limit_levels([blim], model.indicators).get(blim.name, amount(blim.level))
    years = period(judged_years(evaluation))
    sentence = (
        f"{tested} It is precautionary if the risk of leaving the stock below Blim ({level}) is "
        f"under {100 * evaluation.risk_limit:g}% in every year of {years}."
    )
    if (unfished := _unavoidable_risk(evaluation)) is None:
        return sentence
    return (
        f"{sentence} Even no fishing is not precautionary here, with a highest risk of "
        f"{unfished:.1%}, so each rule is judged by the risk that it adds to that."
    )


def verdicts(evaluation: Evaluation) -> list[str]:
    """A sentence for each rule, which says whether it is precautionary."""
    if blim_of(evaluation.model) is None:
        return []
    return [_verdict(evaluation, row) for row in evaluation.performance.to_dict("records")]


def performance_caption(evaluation: Evaluation) -> str:
    rebuilt = _is_rebuilding(evaluation) * (
        " Rebuilt is the first year whose catch leaves the stock above Blim with a chance of "
        f"{REBUILT:.0%} or more."
    )
    return (
        f"Performance in {period(judged_years(evaluation))}. Risks are of being below Blim after a "
        "year's catch, with their Monte Carlo standard errors. Catch, stock and yearly change are "
        f"medians. The mean catch also counts what a collapse loses.{rebuilt}"
    )


def readable_performance(evaluation: Evaluation) -> pd.DataFrame:
    table, model = evaluation.performance, evaluation.model
    unit = f" ({model.unit})" if model.unit else ""
    columns = {"Rule": table["rule"].map(readable_name)}
    if blim_of(model):
        for heading, name in {"Highest risk": "max_risk_blim", "Mean risk": "risk_blim"}.items():
            columns[heading] = table[name].combine(table[f"{name}_se"], _with_error)
    if (unfished := _unavoidable_risk(evaluation)) is not None:
        columns["Added risk"] = (table["max_risk_blim"] - unfished).map("{:+.1%}".format)
    if _is_rebuilding(evaluation):
        columns["Rebuilt"] = table["year_rebuilt"].astype("string").fillna("not reached")
    columns[f"Catch{unit}"] = table["median_catch"].map(rounded_catch)
    columns["Mean catch"] = table["mean_catch"].map(rounded_catch)
    columns[f"Catch {evaluation.years[0]}"] = table["first_catch"].map(rounded_catch)
    if stock := stock_of(model):
        columns[stock.label] = table[f"median_{stock.quantity}"].map(rounded_level)
    columns["Yearly change"] = table["catch_change"].map(percent)
    columns["Closed"] = table["p_closed"].map(percent)
    return pd.DataFrame(columns)


def _unavoidable_risk(evaluation: Evaluation) -> float | None:
    """The highest risk with no fishing, if even that is over the limit."""
    unfished = float(evaluation.performance["risk_blim_unfished"].iloc[0])
    return unfished if unfished >= evaluation.risk_limit else None


def _is_rebuilding(evaluation: Evaluation) -> bool:
    """Whether any rule leaves the stock in need of rebuilding after the first year."""
    years = evaluation.performance["year_rebuilt"].fillna(0)
    return bool(blim_of(evaluation.model) and (years != evaluation.years[0]).any())


def _verdict(evaluation: Evaluation, row: dict[Any, Any]) -> str:
    risk, limit = row["max_risk_blim"], evaluation.risk_limit
    verdict = "is precautionary" if risk < limit else "is not precautionary"
    if (unfished := _unavoidable_risk(evaluation)) is not None:
        added = f"{100 * (risk - unfished):.1f} percentage points"
        verdict = f"adds {added if risk > unfished else 'nothing'} to the risk with no fishing"
    elif not is_clear(risk, limit, row["replicates"]):
        verdict = "is too close to the limit to tell with this many replicates"
        if row["tuned"] and risk < limit:
            verdict = "just meets the limit"
    elif risk < limit and row["assessment"] == "true":
        verdict = "would be precautionary if the stock were known exactly"
    kind, is_catch, _ = row["rule"].partition("=")
    unit = f" {evaluation.model.unit}".rstrip()
    title = _TITLES.get(row["rule"])
    subject = f"The {title} rule" if title else f"The rule {row['rule']}"
    if row["tuned"]:
        subject += f", at a target of {row['target']:g},"
    if is_catch:
        catch = readable_name(row["rule"]).partition("=")[2]
        subject = f"A catch of {catch if kind == 'catch' else amount(row['target'])}{unit}"
    sentence = (
        f"{subject} {verdict}: its highest risk is {_with_error(risk, row['max_risk_blim_se'])}, "
        f"and its median catch {rounded_catch(row['median_catch'])}{unit}."
    )
    if risk < limit <= row["early_risk_blim"]:
        sentence += (
            f" Before {judged_years(evaluation)[0]}, though, the risk reaches "
            f"{percent(row['early_risk_blim'])}."
        )
    return sentence


def _with_error(risk: Any, error: Any) -> str:
    digits = 1 if error >= 0.0005 else 2
    return f"{risk:.{digits}%} ± {error:.{digits}%}"
