"""The result tables: tidy ones for scripts, and short ones for the report."""

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.base import ResultTable
from pandalus.models.budget.flows import TERMS, label
from pandalus.models.budget.paper import Arithmetic, long_form
from pandalus.models.draws import Draws, Quantity, quantiles

RECOVERED = "Recovered from the paper's tables."
PROPOSED = "A proposal: the paper prints nothing to check it against."
_INTERVAL = ["q05", "q50", "q95"]


def result_tables(paper: Arithmetic, draws: Draws, projection: Array) -> list[ResultTable]:
    return [
        *_year_classes(paper),
        *_adults(paper),
        *_budget(paper, draws),
        *_scenario(paper, projection),
    ]


def _for_scripts(name: str, title: str, frame: pd.DataFrame) -> ResultTable:
    return ResultTable(name, title, "", frame, in_report=False)


def _year_classes(paper: Arithmetic) -> list[ResultTable]:
    indices = paper.year_classes
    cohorts = indices.cohorts()
    wide = cohorts.pivot(index="year_class", columns="age", values="value")
    wide.columns = [f"age {age}" if age else "spawn" for age in wide.columns]
    deviations = indices.mortality_deviations.assign(mean=indices.mean_mortality_deviation)
    return [
        _for_scripts("groups", "Index of each group (Table 1)", long_form(paper.indices)),
        _for_scripts("year_classes", "Year-class indices (Table 2)", indices.tidy()),
        _for_scripts("cohorts", "Indices along cohorts (Table 3)", cohorts),
        _for_scripts("mortality_deviations", "Formula IV", long_form(deviations)),
        ResultTable(
            "cohorts_by_age",
            "Year classes, read along their cohorts",
            "Each log index less its mean over the reference years, in standard deviations (the "
            f"paper's Tables 2 and 3). {RECOVERED}",
            wide.reset_index(),
        ),
    ]


def _adults(paper: Arithmetic) -> list[ResultTable]:
    rows = paper.yearly_rows().filter(["N50", "Z", "Ma", "Chosen R", "dZ used", "dF", "dM"])
    return [
        _for_scripts("adult_distribution", "The adults' lengths (Table 4)", paper.table_4()),
        ResultTable(
            "adults_by_year",
            "The adults' length distribution",
            "The main rows of the paper's Table 4. N50, Z and Ma are the coefficients of formula "
            "V; Z and Ma are not rates per year. Chosen R is the recruitment, in "
            f"{paper.survey.settings.data.unit}, and a positive dZ means more mortality than "
            f"usual. {RECOVERED}",
            rows.dropna(how="all").reset_index(),
        ),
    ]


def budget_bands(paper: Arithmetic, draws: Draws) -> pd.DataFrame:
    """quantity, year, the paper's arithmetic, and q05 to q95."""
    parts = []
    for term in filter(draws.__contains__, TERMS):
        bands = draws[term].bands()
        arithmetic = pd.Series(paper.budget.get(term, np.nan), paper.survey.years)
        bands.insert(1, "arithmetic", bands["year"].map(arithmetic))
        bands.insert(0, "quantity", term)
        parts.append(bands)
    return pd.concat(parts, ignore_index=True)


def mean_budget(paper: Arithmetic, draws: Draws) -> pd.DataFrame:
    """Each term's mean over the years that have the most terms, so that the means balance too."""
    known = ~np.isnan(list(paper.budget.values()))
    fullest = known[:, known.sum(axis=0).argmax()]
    chosen = known[fullest].all(axis=0)
    rows = [
        {
            "quantity": term,
            "arithmetic": values[chosen].mean(),
            **quantiles(np.mean([draws[term].at(y) for y in paper.survey.years[chosen]], axis=0)),
            "years": chosen.sum(),
        }
        for (term, values), kept in zip(paper.budget.items(), fullest, strict=True)
        if kept
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(("q05", "q25", "q50", "q75", "q95"), float))


def _budget(paper: Arithmetic, draws: Draws) -> list[ResultTable]:
    means = mean_budget(paper, draws)
    terms, rests_on = means["quantity"], paper.rests_on()
    summary = pd.DataFrame(
        {
            "term": terms.map(label),
            "symbol": terms.map(TERMS),
            **means[["arithmetic", *_INTERVAL]],
            "rests on": [", ".join(rests_on[term]) for term in terms],
        }
    )
    return [
        _for_scripts("budget", "The budget by year", budget_bands(paper, draws)),
        ResultTable(
            "mean_budget",
            "The budget in an average year",
            f"In kt and kt a year, over the {means['years'].iloc[0]} years that have every term. "
            "The paper's arithmetic, with each rate at its prior's median, stands beside the "
            "posterior's median and 90% interval. The survey informs none of the rates that a term "
            "rests on. Juvenile biomass is taken as surveyed, with no sampling error. Growth and "
            "production are those of a steady state. The arithmetic can lie outside an interval, "
            f"since it tilts one mean length curve where Stan fits one to each year. {PROPOSED}",
            summary,
        ),
    ]


def scenario_bands(paper: Arithmetic, projection: Array) -> pd.DataFrame:
    """year, carapace_mm, the paper's arithmetic, and q05 to q95."""
    axes = {"year": paper.projection_years, "carapace_mm": paper.survey.adult_lengths}
    bands = Quantity(projection, axes).bands()
    bands.insert(2, "arithmetic", paper.projection.ravel())
    return bands


def _scenario(paper: Arithmetic, projection: Array) -> list[ResultTable]:
    survey, years = paper.survey, paper.projection_years
    weights = survey.kilotonnes(survey.adult_lengths)
    change = np.broadcast_to(survey.settings.scenario.mortality_change, len(years) - 1)
    relative = quantiles(projection @ weights / (projection[:, :1] @ weights))
    summary = pd.DataFrame(
        {
            "year": years,
            "recruitment": paper.projection[:, 0],
            "mortality_change": [np.nan, *change],
            "arithmetic": paper.projection @ weights / (paper.projection[0] @ weights),
            **{name: relative[name] for name in _INTERVAL},
        }
    )
    return [
        _for_scripts("scenario", "The scenario by length", scenario_bands(paper, projection)),
        ResultTable(
            "scenario_biomass",
            "A scenario, not advice",
            f"Adult biomass as a multiple of that in {years[0]}, if recruitment (in "
            f"{survey.settings.data.unit}, on the survey's scale) and the change in mortality are "
            "as shown. The step has no catch term, and the interval holds only the uncertainty of "
            f"the starting point. {PROPOSED}",
            summary,
        ),
    ]
