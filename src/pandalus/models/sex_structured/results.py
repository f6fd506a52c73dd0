"""The quantities that follow from the stock's numbers, and the notes and doubts beside them."""

from collections.abc import Mapping, Sequence

import numpy as np

from pandalus.arrays import Array, BoolArray
from pandalus.inputs.units import INDIVIDUALS
from pandalus.models.compositions import catchability_caveats
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.parameters import Parameter
from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.sex_structured.data import Records
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.observations import Predictions
from pandalus.models.sex_structured.population import Numbers, Population, Year, length_shares
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    SEASONS,
    ReferencePoints,
    SexStructuredSettings,
    Weights,
)
from pandalus.models.status import Caveat
from pandalus.models.wording import interval, listing, number


class Accounts:
    """The quantities that are reported for a year, in the past and in projections alike."""

    def __init__(self, population: Population, settings: SexStructuredSettings) -> None:
        self.population, self.weights = population, settings.weights
        self.tonnes = INDIVIDUALS.get(settings.data.unit, np.nan) / 1e6  # of a unit of 1 g shrimp

    def at_start(self, stock: Numbers) -> dict[str, Array]:
        values = {
            "males": stock.males.sum(axis=1),
            "primiparous": stock.primiparous,
            "multiparous": stock.multiparous,
            "females": stock.females,
        }
        if weights := self.weights:
            shares = length_shares(stock.mean_length, self.population.cv, self.population.lengths)
            males = (stock.males * (shares @ self._male_weights(weights))).sum(axis=1)
            females = weights.primiparous * stock.primiparous
            females = females + weights.multiparous * stock.multiparous
            values["male_biomass"] = self.tonnes * males
            values["female_biomass"] = self.tonnes * females
            values["biomass"] = self.tonnes * (males + females)
        return values

    def during(self, stock: Numbers, year: Year) -> dict[str, Array]:
        """Equation 12: the year's catch over the number at the start of spring."""
        males, primiparous, multiparous = year.catch.sum(axis=1).T
        values = {
            "harvest_rate_males": males / stock.males.sum(axis=1),
            "harvest_rate_primiparous": primiparous / stock.primiparous,
            "harvest_rate_multiparous": multiparous / stock.multiparous,
            "harvest_rate_females": (primiparous + multiparous) / stock.females,
        }
        if weights := self.weights:
            grams = year.males_caught.sum(axis=1) @ self._male_weights(weights)
            grams += weights.primiparous * primiparous + weights.multiparous * multiparous
            values["catch_biomass"] = self.tonnes * grams
        return values

    def _male_weights(self, weights: Weights) -> Array:
        return weights.male_a * self.population.lengths**weights.male_b


def derive(history: History) -> Draws:
    """Rates end with the last finished fishery, and numbers at the start of the next year."""
    data, settings, population = history.data, history.settings, history.population
    accounts = Accounts(population, settings)
    stocks, rates = [], []
    for stock, year in history:
        stocks.append(stock)
        rates.append(accounts.during(stock, year))
    if data.awaited.any():
        rates.pop()
    else:
        recruits, length = history.year_class()
        recruits = recruits * history.factor("recruitment", data.years[-1] + 1)
        l50_sex = history.draws["l50_sex"].values[:, -1]
        stocks.append(population.next_spring(year.survivors, l50_sex, recruits, length))

    first = int(data.years[0])
    derived = _by_year([accounts.at_start(stock) for stock in stocks], first)
    if settings.reference_points.basis == "fraction":
        females = derived["females"].values
        reference = females[:, data.within(settings.reference_points.period)].mean(axis=1)
        derived["relative_females"] = yearly(females / reference[:, None], first)
        derived["reference_females"] = Quantity(reference)
    axes = {"year": derived["males"].years, "age": range(1, settings.population.ages + 1)}
    derived["males_at_age"] = Quantity(np.stack([s.males for s in stocks], axis=1), axes)
    derived["length_at_age"] = Quantity(np.stack([s.mean_length for s in stocks], axis=1), axes)
    derived[PROCESS_ERROR] = history.process_errors.yearly
    return derived | _by_year(rates, first)


def _by_year(years: Sequence[Mapping[str, Array]], first: int) -> Draws:
    return {name: yearly(np.column_stack([y[name] for y in years]), first) for name in years[0]}


REMEDIES = {
    "composition_bias": "Try other `ages` or an `M_at_length` under [population], or a prior on "
    "`Linf`, and compare the runs.",
    "runs_test": "Let catchability or M change more, with a larger `sigma_q` or `sigma_M` under "
    "[priors] or a covariate on M, or lower `weight` under [samples], and compare the runs.",
}
_TOO_SCATTERED = 2  # times the CV that the fit assumes
_BIASED = np.log(1.25), 3  # a mean log residual, and how many of its standard errors
_MOST_LISTED = 5


def notes(history: History) -> list[str]:
    draws, data, settings = history.draws, history.data, history.settings
    points, unit = settings.reference_points, settings.data.unit
    if points.basis == "number":
        status = f"Blim is {number(points.blim)} females and Btrigger {number(points.btrigger)}."
    else:
        period = data.years[data.within(points.period)]
        status = (
            f"Blim and Btrigger are {points.blim:g} and {points.btrigger:g} times the mean number "
            f"of females from {period[0]} to {period[-1]}, which is "
            f"{interval(draws['reference_females'].values, unit)}."
        )
        if (points.blim, points.btrigger) == (ReferencePoints().blim, ReferencePoints().btrigger):
            status += " These fractions are a convention, not an estimate for this stock."
    prior = settings.priors.M or settings.priors.M_factor
    assumed = f"fixed at {prior}" if prior and prior.is_fixed else f"given the prior {prior}"
    if settings.population.M_at_length:
        assumed = f"M_at_length times a factor {assumed}"
    found = [
        status,
        f"Absolute numbers and harvest rates rest on natural mortality, M, which is {assumed}: a "
        "higher M gives more shrimp. Trends are firmer than levels.",
    ]
    if effect := draws.get("males_effect"):
        factor = interval(2**effect.values)
        found.append(f"Twice as many males multiply the length at sex change by {factor}.")
    if data.is_gap.any():
        found.append(f"No effort is given, so none is assumed, in {_when(data, data.is_gap)}.")
    if data.is_unknown.any():
        found.append(
            f"The effort of {_when(data, data.is_unknown)} is unknown. It is estimated, about that "
            f"of the year before with a log SD of {settings.priors.sigma_effort}."
        )
    if data.awaited.any():
        found.append(
            f"The fishery of {data.years[-1]} has not reported in full, so the status ends at the "
            "start of that year, and the advice begins with it."
        )
    return found


def _when(data: Records, cells: BoolArray) -> str:
    names = [f"{SEASONS[s]} {data.years[y]}" for y, s in np.argwhere(cells)]
    more = [f"{len(names) - _MOST_LISTED} more"] if len(names) > _MOST_LISTED else []
    return listing(names[:_MOST_LISTED] + more)


def assumptions(history: History, effort: Array) -> tuple[str, ...]:
    """The assumptions of a projection with this effort by season."""
    data, settings = history.data, history.settings
    period, last = data.years[data.within(settings.projection.recruitment_period)], data.years[-1]
    recruits = f"Each year's recruits are a year class drawn from {period[0]} to {period[-1]}, "
    if settings.projection.recruitment == "falls_with_females":
        recruits += "reduced in proportion when females are fewer than in any fitted year."
    else:
        recruits += (
            "whatever the number of females. For a stock that may fall below its lowest, set "
            "projection.recruitment=falls_with_females."
        )
    pattern = zip(SEASONS, effort / effort.sum(), strict=True)
    follows = ", and follows the males within their fitted range" * (
        "males_effect" in history.draws
    )
    found = [
        recruits,
        *history.process_errors.assumptions,
        "Effort keeps its recent pattern: "
        f"{listing(f'{share:.0%} in {season}' for season, share in pattern if share)}.",
        "Natural mortality varies about its median, and the length at sex change walks on from "
        f"its last value{follows}.",
        f"Catches are numbers of shrimp ({settings.data.unit}), of all stages together.",
    ]
    if data.awaited.any():
        found.append(f"{last} keeps its fitted recruits and natural mortality.")
        if reported := _seasons((data.effort[-1] > 0) & ~data.awaited):
            found.append(
                f"The catch of {last} includes what was taken in {reported}, and cannot be less."
            )
    if idle := _seasons((data.effort[-4:-1] > 0).all(axis=0) & (data.effort[-1] == 0)):
        found.append(
            f"{last} is taken to have had no fishing in {idle}, unlike the years before. If that "
            "year is only incomplete, the stock is overestimated: leave its effort empty."
        )
    return tuple(found)


def _seasons(chosen: BoolArray) -> str:
    return listing(SEASONS[s] for s in np.flatnonzero(chosen)) if chosen.any() else ""


def caveats(history: History, catchabilities: Sequence[Parameter]) -> list[Caveat]:
    """The model's doubts. The paper's one catchability and CVs of 0.1 seldom suit real data."""
    expected = Predictions.of(history.thinned(50))
    ratios = {
        "catch": history.data.catch / expected.catch.mean(axis=0).clip(min=1e-300),
        "survey": history.data.survey / expected.survey.mean(axis=0).clip(min=1e-300),
    }
    found = [*_seasonal_bias(history, np.log(ratios["catch"])), *_scatter(history, ratios)]
    if PROCESS_ERROR in history.draws:  # a run of release 0.1 or 0.2 keeps the doubts that it had
        found += catchability_caveats(catchabilities, history.draws)
        found += history.process_errors.caveats
    return found


def _seasonal_bias(history: History, residuals: Array) -> list[Caveat]:
    biased = {}
    for s, stage in np.ndindex(residuals.shape[1:]):
        x = residuals[:, s, stage][~np.isnan(residuals[:, s, stage])]
        if len(x) >= 5 and abs(x.mean()) > max(_BIASED[0], _BIASED[1] * x.std() / len(x) ** 0.5):
            biased[f"{CATCH_STAGES[stage]} shrimp in {SEASONS[s]}"] = x.mean()
    if not biased:
        return []
    worst = max(biased, key=lambda name: abs(biased[name]))
    others = f", and {len(biased) - 1} more by season and stage are off too" * (len(biased) > 1)
    sentence = (
        f"Year after year, the catch of {worst} is about {np.exp(biased[worst]):.2f} times the "
        f"fitted one{others}."
    )
    remedy = 'Set catchability = "by_season_and_stage" under [fishery].'
    if history.settings.fishery.catchability == "by_season_and_stage":
        remedy = "Check how that catch is split by stage, or lower cv_catch under [priors]."
    return [Caveat("seasonal_bias", sentence, remedy)]


def _scatter(history: History, ratios: dict[str, Array]) -> list[Caveat]:
    clauses, settings = [], []
    for kind, what in {"catch": "catches", "survey": "survey's totals"}.items():
        seen = ratios[kind][~np.isnan(ratios[kind])]
        scatter = np.sqrt(np.mean((seen - 1) ** 2)) if len(seen) else 0.0
        assumed = np.median(history.draws[f"cv_{kind}"].values)
        if scatter > _TOO_SCATTERED * assumed:
            clauses.append(f"the {what} by {scatter:.2f}, where cv_{kind} is {assumed:.2f}")
            # As wide as the scatter, the totals would lose their hold against the length samples.
            settings.append(f"cv_{kind} = {2 * assumed:.2g}")
    if not clauses:
        return []
    sentence = (
        "The intervals and risks understate the uncertainty, since the data scatter about the "
        f"fit by more than their CV: {'; '.join(clauses)}."
    )
    return [Caveat("totals_scatter", sentence, f"Set {listing(settings)} under [priors].")]
