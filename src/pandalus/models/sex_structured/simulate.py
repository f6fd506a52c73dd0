"""A stock with a known truth, for trying the model and for testing it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.models.biology import von_bertalanffy_step
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.sex_structured.model import SexStructuredModel
from pandalus.models.sex_structured.priors import medians, mortality_curve, with_structure
from pandalus.models.sex_structured.reading import MIN_YEARS
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    FALL,
    SEASONS,
    SURVEY_STAGES,
    SexStructuredSettings,
)
from pandalus.models.simulation import facts_of, truth_table

FIRST_YEAR = 2000
_HOURS = np.array([25_000, 15_000, 7_000, 0])  # a usual year's effort; ice closes the winter
_MEASURED = {"fishery": 4000, "survey": 10_000}
_GULF = {
    "lengths": {"lower": 8, "upper": 27, "width": 0.5},
    "priors": {
        "K": 0.36,
        "R": 1e10,
        "q": 2.2e-5,
        "T": 4,
        "L50f": 21,
        "qs": 1,
        "L50s": 16,
        "concentration_fishery": 100,
        "concentration_survey": 150,
    },
}


def simulate_sex_structured(
    years: int = 20, *, seed: int = 1, settings: Mapping[str, Any] | None = None
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Simulate a stock from the sex-structured model, with no data to start from.

    Parameters
    ----------
    years, seed
        The number of years, and the seed of the random numbers.
    settings
        As for `fit`. A number under "priors" is a true value, and a prior stands for its median.

    Returns
    -------
    tuple
        The tables that `fit` takes, and the truth, with the columns quantity, year and value.

    Examples
    --------
    >>> tables, truth = pandalus.simulate_sex_structured(15, seed=2)
    """
    if not (isinstance(years, int | np.integer) and MIN_YEARS <= years <= limits.MAX_YEARS):
        raise InputError(f"years must be a whole number from {MIN_YEARS} to {limits.MAX_YEARS:,}.")
    chosen = SexStructuredSettings.parse(settings or {}, "In the settings")
    given = chosen.model_dump(exclude_unset=True, exclude_none=True)
    given |= {key: {**values, **given.get(key, {})} for key, values in _GULF.items()}
    chosen = with_structure(SexStructuredSettings.parse(given, "In the settings"))
    if chosen.covariates or chosen.priors.males_effect or chosen.priors.sigma_effort:
        raise InputError(
            "In the settings: this stock has no covariates, no unknown effort and no sex change "
            "that follows its males. For those, give its tables to pandalus.simulate."
        )

    rng = np.random.default_rng(seed)
    p = medians(chosen)
    curve = mortality_curve(chosen)
    mortality = curve[0] * p["M_factor"] if curve else p["M"]
    truth = _draw_states(p, mortality, years, chosen.population.ages, rng)
    effort = np.round(_HOURS * rng.lognormal(0, 0.25, (years, len(SEASONS))))
    model = SexStructuredModel(chosen, _design(effort, chosen))
    tables = model.replicate(truth, rng).tables
    for name in ("catch", "survey"):
        tables[name]["number"] = [float(f"{number:.6g}") for number in tables[name]["number"]]
    reported = {
        name: quantity
        for name, quantity in (truth | model.derive(truth)).items()
        if set(quantity.axes) <= {"year"}
        and not name.startswith(("relative", "reference", "process"))
    }
    facts = [fact for fact in facts_of(reported) if fact[1] != FIRST_YEAR + years]
    return tables, truth_table(facts)


def _design(effort: Array, settings: SexStructuredSettings) -> dict[str, pd.DataFrame]:
    """The tables' rows, with placeholders for what will be observed."""
    years, lengths = FIRST_YEAR + np.arange(len(effort)), settings.lengths.midpoints

    def rows(**axes: Any) -> pd.DataFrame:
        return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(False)

    def samples(source: str, seasons: Sequence[str]) -> pd.DataFrame:
        table = rows(year=years, source=[source], season=seasons, length=lengths)
        return table.assign(count=_MEASURED[source] / len(lengths), sample_size=_MEASURED[source])

    early = rows(year=years, season=SEASONS[:FALL], stage=CATCH_STAGES[:3])
    fall = rows(year=years, season=["fall"], stage=SURVEY_STAGES)
    survey = samples("survey", [settings.population.survey_season])
    return {
        "effort": rows(year=years, season=SEASONS).assign(effort=effort.ravel()),
        "catch": pd.concat([early, fall]).assign(number=1.0),
        "survey": rows(year=years, stage=SURVEY_STAGES).assign(number=1.0),
        "lengths": pd.concat([samples("fishery", SEASONS[:3]), survey]),
    }


def _draw_states(
    p: Mapping[str, float], mortality: float, years: int, ages: int, rng: np.random.Generator
) -> Draws:
    """One draw of the yearly states and the first year's stock, given the scalars."""

    def vary(median: Array | float, sigma: str, size: int) -> Array:
        return median * rng.lognormal(0, p[sigma], (1, size))

    def walk(first: str, sigma: str, size: int) -> Array:
        return p[first] * np.cumprod(np.column_stack([[1], vary(1, sigma, size - 1)]), axis=1)

    l50_sex, grown = walk("L50sex", "sigma_sex", years - 1), np.arange(1.0, ages)
    states = {
        "recruits": vary(p["R"], "sigma_R", years),
        "recruit_length": vary(p["mu_r"], "sigma_mu_r", years),
        "natural_mortality": vary(mortality, "sigma_M", years),
        "catchability": walk("q", "sigma_q", years),
        "l50_sex": np.column_stack([l50_sex, l50_sex[:, -1]]),
    }
    lengths = von_bertalanffy_step(p["mu_r"], p["Linf"], p["K"] * grown)
    males = p["R"] * np.exp(-p["N0_decline"] * grown)
    primiparous, multiparous = vary(p["R"] * p["N0_female"], "sigma_N0", 2).T
    return {
        **{name: Quantity(np.array([value])) for name, value in p.items()},
        **{name: yearly(values, FIRST_YEAR) for name, values in states.items()},
        "mu0": Quantity(vary(lengths, "sigma_mu0", ages - 1), {"age": grown + 1}),
        "N0_male": Quantity(vary(males, "sigma_N0", ages - 1), {"age": grown + 1}),
        "N0_primi": Quantity(primiparous),
        "N0_multi": Quantity(multiparous),
    }
