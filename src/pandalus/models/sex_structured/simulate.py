"""A stock with a known truth, for trying the model and for testing it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.models.biology import von_bertalanffy_step
from pandalus.models.compositions import draw_composition
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.sex_structured import history
from pandalus.models.sex_structured.likelihood import shares_of
from pandalus.models.sex_structured.population import Year
from pandalus.models.sex_structured.priors import medians
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    FALL,
    SEASONS,
    SURVEY_STAGES,
    SexStructuredSettings,
)
from pandalus.models.sex_structured.totals import MIN_YEARS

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
    """Simulate a stock from the sex-structured model: the tables that `fit` takes, and the truth.

    `settings` has the shape of an assessment file. A number under "priors" is that parameter's
    true value, and a prior stands for its median. The truth has the columns quantity, year and
    value, with no year for a parameter.
    """
    if not (isinstance(years, int | np.integer) and MIN_YEARS <= years <= limits.MAX_YEARS):
        raise InputError(f"years must be a whole number from {MIN_YEARS} to {limits.MAX_YEARS:,}.")
    chosen = SexStructuredSettings.parse(settings or {}, "In the settings")
    given = chosen.model_dump(exclude_unset=True, exclude_none=True)
    given |= {key: {**values, **given.get(key, {})} for key, values in _GULF.items()}
    chosen = SexStructuredSettings.parse(given, "In the settings")

    rng = np.random.default_rng(seed)
    p = medians(chosen)
    truth = _draw_states(p, years, chosen.population.ages, rng)
    effort = np.round(_HOURS * rng.lognormal(0, 0.25, (years, len(SEASONS))))
    cycle = history.life_cycle(truth, chosen)
    accounts = history.Accounts(cycle, chosen)
    rows: dict[str, list[dict[str, Any]]] = {"effort": [], "catch": [], "survey": [], "lengths": []}
    values: list[tuple[str, int | None, float]] = [
        (name, None, q.values[0]) for name, q in truth.items() if not q.axes
    ]
    for y, (stock, year) in enumerate(history.replay(cycle, truth, effort)):
        for table, observed in _observe(year, effort[y], p, chosen, rng).items():
            rows[table] += [{"year": FIRST_YEAR + y, **row} for row in observed]
        states = {name: q.values[:, y] for name, q in truth.items() if "year" in q.axes}
        states |= accounts.at_start(stock) | accounts.during(stock, year)
        values += [(name, FIRST_YEAR + y, value[0]) for name, value in states.items()]
    frame = pd.DataFrame(values, columns=["quantity", "year", "value"]).astype({"year": "Int64"})
    frame = frame.sort_values(["quantity", "year"], ignore_index=True)
    return {name: pd.DataFrame(table) for name, table in rows.items()}, frame


def _draw_states(p: Mapping[str, float], years: int, ages: int, rng: np.random.Generator) -> Draws:
    """One draw of the yearly states and the first year's stock, given the scalars."""

    def vary(median: Array | float, sigma: str, size: int) -> Array:
        return median * rng.lognormal(0, p[sigma], (1, size))

    def walk(first: str, sigma: str, size: int) -> Array:
        return p[first] * np.cumprod(np.column_stack([[1], vary(1, sigma, size - 1)]), axis=1)

    l50_sex, grown = walk("L50sex", "sigma_sex", years - 1), np.arange(1.0, ages)
    states = {
        "recruits": vary(p["R"], "sigma_R", years),
        "recruit_length": vary(p["mu_r"], "sigma_mu_r", years),
        "natural_mortality": vary(p["M"], "sigma_M", years),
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


def _observe(
    year: Year,
    effort: Array,
    p: Mapping[str, float],
    settings: SexStructuredSettings,
    rng: np.random.Generator,
) -> dict[str, list[dict[str, Any]]]:
    """One year's rows of each table."""

    def total(expected: float, cv: str) -> float:
        return float(f"{expected * rng.gamma(p[cv] ** -2, p[cv] ** 2):.6g}")

    def sample(source: str, season: str, males: Array) -> list[dict[str, Any]]:
        size, concentration = _MEASURED[source], p[f"concentration_{source}"]
        counts = draw_composition(size, shares_of(males), concentration, rng)
        return [
            {"source": source, "season": season, "length": x, "count": n, "sample_size": size}
            for x, n in zip(settings.lengths.midpoints, counts, strict=True)
        ]

    catch, lengths = [], []
    for s in np.flatnonzero(effort):
        for stage, expected in zip(CATCH_STAGES, year.catch[0, s], strict=False):
            if s < FALL or stage != "primiparous":
                name = "female" if s >= FALL and stage == "multiparous" else stage
                number = total(expected, "cv_catch")
                catch.append({"season": SEASONS[s], "stage": name, "number": number})
        lengths += sample("fishery", SEASONS[s], year.males_caught[0, s])
    survey = zip(SURVEY_STAGES, year.survey[0], strict=True)
    return {
        "effort": [{"season": s, "effort": e} for s, e in zip(SEASONS, effort, strict=True)],
        "catch": catch,
        "survey": [{"stage": stage, "number": total(n, "cv_survey")} for stage, n in survey],
        "lengths": lengths
        + sample("survey", settings.population.survey_season, year.males_surveyed[0]),
    }
