"""Lists the parameters, fills in the settings that depend on the data, and checks them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError, suggest
from pandalus.inputs.compositions import refuse_row
from pandalus.models.budget.paper import AdultFit, age_of, default_reference_years
from pandalus.models.budget.reading import FEWEST_SURVEYS
from pandalus.models.budget.settings import (
    PAPER_FOOD_PER_GROWTH,
    PAPER_GROUPS,
    SPAWN,
    BudgetData,
    BudgetPriors,
    BudgetSettings,
    Weight,
    fixed,
)
from pandalus.models.budget.survey import Survey
from pandalus.models.parameters import POSITIVE, UNIT_INTERVAL, Parameter
from pandalus.progress import notices

FEWEST_ADULT_CLASSES = 4  # one more than formula V has coefficients
PLAINLY_PRESENT = 100  # times the detection limit
CORRELATION = (-1.0, 1.0)

_ESTIMATED = {
    "sigma_year_class": "SD of log year-class strength",
    "sigma_mortality": "SD of the yearly deviation in juvenile mortality",
    "rho_mortality": "autocorrelation of that deviation",
    "sigma_level": "SD of the adults' log abundance between years",
    "rho_level": "autocorrelation of that abundance",
    "sigma_slope": "SD of the adult curve's slope between years",
    "sigma_curvature": "SD of its curvature between years",
    "sigma_length": "SD of log numbers about the curve, in the first adult class",
    "tail_ratio": "that SD in the last class, over that in the first",
}
_RATES = {
    "survey_factor": "the stock over what the survey sees",
    "tau": "years to grow 1 mm",
    "food_per_growth": "food that adults eat for each gram of growth",
    "b": "metabolic cost, per year",
    "p2_juvenile": "share of the juveniles' food that goes to predators",
    "p2_adult": "share of the adults' food that goes to predators",
    "yield_ratio": "yield over adult biomass",
    "spawn_biomass": "spawn passed to the juveniles, in kt a year",
}
_MAY_BE_ZERO = ("b", "p2_juvenile", "p2_adult", "yield_ratio", "spawn_biomass")


def estimated_parameters(settings: BudgetSettings) -> list[Parameter]:
    priors = settings.priors
    errors = [
        Parameter(
            "sigma_index",
            priors.sigma_index,
            f"SD of the log index at age {age}",
            member=age,
            number=int(age),
        )
        for age in settings.year_classes.groups or ()
    ]
    return errors + [
        Parameter(name, getattr(priors, name), meaning, CORRELATION if "rho" in name else POSITIVE)
        for name, meaning in _ESTIMATED.items()
    ]


def rate_parameters(settings: BudgetSettings) -> list[Parameter]:
    """The rates of the budget that have a value or a prior."""
    return [
        Parameter(
            name,
            prior,
            meaning,
            UNIT_INTERVAL if name.startswith("p2") else POSITIVE,
            may_be_zero=name in _MAY_BE_ZERO,
        )
        for name, meaning in _RATES.items()
        if (prior := getattr(settings.priors, name)) is not None
    ]


def complete(
    settings: BudgetSettings, rows: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> BudgetSettings:
    """The settings with every default. `rows` are the numbers at length as they were read."""
    settings = settings.replace(
        data=_with_precision(settings.data, rows["count"].to_numpy()),
        weight=settings.weight or _weight(rows),
        year_classes=settings.year_classes.replace(groups=_groups(settings, rows)),
        priors=_with_rates(settings),
    )
    survey = Survey(settings, tables)
    _check_adults(survey, rows)
    if survey.has("yield") and settings.priors.yield_ratio is not None:
        raise InputError(
            "key 'priors.yield_ratio': the yearly table has a column yield too. Keep one of them."
        )
    scenario = settings.scenario
    if scenario.recruitment is None:
        mean = np.nanmean(AdultFit.of(survey).chosen_R)
        scenario = scenario.replace(recruitment=(float(f"{mean:.4g}"),))
    year_classes = settings.year_classes.replace(reference_years=_reference_years(survey))
    return settings.replace(scenario=scenario, year_classes=year_classes)


def _with_precision(data: BudgetData, counts: Array) -> BudgetData:
    """Numbers are taken to be rounded to the last decimal that any of them shows."""
    rounding = data.rounding
    if rounding is None:
        steps = (10.0**-places for places in range(7) if np.all(counts.round(places) == counts))
        rounding = next(steps, 0.0)
    limit = data.detection_limit or float(counts[counts > 0].min()) / 2
    return data.replace(rounding=rounding, detection_limit=limit)


def _weight(rows: pd.DataFrame) -> Weight:
    """A curve through the table's weights, which are often too rounded to take differences of."""
    if "weight_g" not in rows:
        notices.info("Weight at length is that of Barents Sea shrimp. Set your own under [weight].")
        return Weight()
    weights = rows[rows["weight_g"] > 0].groupby("length")["weight_g"].mean()
    where = f"{rows['file'].iloc[0]}, column 'weight_g'"
    remedy = (
        "Give the weight of one shrimp in grams, or set coefficient and exponent under [weight]."
    )
    if len(weights) < 2:
        raise InputError(f"{where}: there are too few weights for a curve. {remedy}")
    exponent, intercept = np.polyfit(np.log(weights.index), np.log(weights), 1, w=weights)
    if not (2 <= exponent <= 4 and intercept < 0):
        raise InputError(f"{where}: these do not rise like length cubed. {remedy}")
    return Weight(coefficient=float(f"{np.exp(intercept):.6g}"), exponent=round(exponent, 6))


def _groups(settings: BudgetSettings, rows: pd.DataFrame) -> dict[str, tuple[float, float]]:
    def is_seen(lengths: tuple[float, float]) -> bool:
        caught = rows[rows["length"].between(*lengths, inclusive="left") & (rows["count"] > 0)]
        return caught["year"].nunique() >= FEWEST_SURVEYS

    groups = settings.year_classes.groups
    if groups is None:
        groups = dict(PAPER_GROUPS)
        # Only the youngest may go: a survey can miss small shrimp, but not those in between.
        shortest = rows[rows["count"] > 0].groupby("year")["length"].min().nsmallest(FEWEST_SURVEYS)
        while len(groups) > 2 and groups[youngest := next(iter(groups))][1] <= shortest.max():
            notices.warning(
                f"Group {youngest} is left out: the survey hardly ever has its lengths."
            )
            del groups[youngest]
        listed = ", ".join(f"{age}: {low:g}-{high:g} mm" for age, (low, high) in groups.items())
        notices.info(
            f"The age groups are those of Barents Sea shrimp ({listed}). For a stock that grows "
            "otherwise, set groups under [year_classes] and lengths under [adults]."
        )
    for age, (lower, upper) in groups.items():
        if not is_seen((lower, upper)):
            raise InputError(
                f"key 'year_classes.groups': group {age}, {lower:g} to {upper:g} mm, has shrimp in "
                f"fewer than {FEWEST_SURVEYS} years of {rows['file'].iloc[0]}, whose length "
                f"classes have midpoints from {rows['length'].min():g} to {rows['length'].max():g} "
                "mm. Give each age a range that holds a midpoint, as in "
                "groups = { 2 = [10, 12], 3 = [14, 16] }."
            )
    return groups


def _with_rates(settings: BudgetSettings) -> BudgetPriors:
    priors, adults = settings.priors, settings.adults
    if priors.tau is None:
        priors = priors.replace(tau=fixed(1 / (adults.annual_growth * adults.length_scale)))
    if priors.p2_adult is None and priors.food_per_growth is None:
        priors = priors.replace(food_per_growth=fixed(PAPER_FOOD_PER_GROWTH))
    return priors


def _check_adults(survey: Survey, rows: pd.DataFrame) -> None:
    adults = survey.settings.adults
    lower, upper = adults.lengths
    rows = rows[rows["length"].between(lower, upper, inclusive="left")]
    caught = rows[rows["count"] > 0]
    if (count := caught["length"].nunique()) < FEWEST_ADULT_CLASSES:
        raise InputError(
            f"key 'adults.lengths': from {lower:g} to {upper:g} mm, {count} length classes hold "
            f"shrimp, and formula V needs {FEWEST_ADULT_CLASSES}. Widen the range."
        )
    if len(few := rows[rows["year"].map(caught["year"].value_counts()).fillna(0) < 2]):
        refuse_row(
            few,
            f"in {few['year'].iloc[0]} the counts are zero in all but at most one of the adult "
            f"classes, {lower:g} to {upper:g} mm, so they have no slope. Leave the year out, or "
            "change lengths under [adults].",
        )
    plenty = rows[rows["count"] > PLAINLY_PRESENT * (survey.settings.data.detection_limit or 0)]
    longest = rows["year"].map(plenty.groupby("year")["length"].max())
    if len(holes := rows[(rows["count"] == 0) & (rows["length"] < longest)]):
        year, length = holes["year"].iloc[0], holes["length"].iloc[0]
        refuse_row(
            holes.iloc[:1],
            f"{year} has a count of zero, or none, at {length:g} mm, though longer shrimp are "
            "plentiful. No curve of formula V can pass through it. Fill in the count or leave the "
            "year out; if the survey can miss that many, raise detection_limit under [data].",
        )
    for year, end in adults.fit_to.items():
        known = [str(year) for year in survey.years[survey.surveyed]]
        if year not in known or survey.within(lower, end).sum() < FEWEST_ADULT_CLASSES:
            raise InputError(
                f"key 'adults.fit_to.{year}': give a surveyed year, and a length that leaves "
                f"{FEWEST_ADULT_CLASSES} classes or more above {lower:g} mm."
            )


def _reference_years(survey: Survey) -> dict[str, tuple[int, int]]:
    given = survey.settings.year_classes.reference_years
    groups = [SPAWN, *survey.groups]
    first, last = survey.years[[0, -1]]
    for group, (start, end) in given.items():
        key = f"key 'year_classes.reference_years.{group}'"
        if group not in groups:
            raise InputError(f"{key}: there is no such group. {suggest(group, groups)}")
        if start < first or end > last:
            raise InputError(f"{key}: give years within the survey's, {first} to {last}.")
        if _usable_years(survey, group, (start, end)) < 2:
            raise InputError(
                f"{key}: fewer than 2 of these years have an index above 0. Give more."
            )
    return {group: given.get(group) or _default_years(survey, group) for group in groups}


def for_peel(survey: Survey) -> BudgetSettings:
    """The settings of a shortened survey: its reference years end with it, or begin afresh."""
    settings, last = survey.settings, int(survey.years[-1])
    kept = {}
    for group, (start, end) in settings.year_classes.reference_years.items():
        years = (start, min(end, last))
        enough = _usable_years(survey, group, years) >= 2
        kept[group] = years if enough else _default_years(survey, group)
    fit_to = {year: end for year, end in settings.adults.fit_to.items() if int(year) <= last}
    return settings.replace(
        year_classes=settings.year_classes.replace(reference_years=kept),
        adults=settings.adults.replace(fit_to=fit_to),
    )


def _default_years(survey: Survey, group: str) -> tuple[int, int]:
    years = default_reference_years(survey.years, age_of(group), int(survey.ages[-1]))
    enough = _usable_years(survey, group, years) >= FEWEST_SURVEYS
    return years if enough else (int(survey.years[0]), int(survey.years[-1]))


def _usable_years(survey: Survey, group: str, years: tuple[int, int]) -> int:
    usable = survey.surveyed
    if group != SPAWN:
        usable = survey.indices.value[:, list(survey.groups).index(group)] > 0
    return int((usable & (survey.years >= years[0]) & (survey.years <= years[1])).sum())
