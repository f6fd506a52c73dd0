"""One small sex-structured model for each structural option, on a simulated stock."""

import json
from functools import cache, partial

import numpy as np
import pandas as pd

from pandalus.api.fitting import prepare
from pandalus.models.sex_structured.simulate import simulate_sex_structured
from pandalus.sampling.density import Density
from pandalus.sampling.render import build_program

COARSE = {"lengths": {"lower": 8, "upper": 26, "width": 1.5}}
WEIGHTS = {"male_a": 0.0006, "male_b": 3, "primiparous": 8, "multiparous": 10}
SPREAD = "lognormal(median=0.1, sdlog=0.3)"
SETTINGS = {
    "default": {},
    "equation 15": {"lengths": {"likelihood": "robust_normal"}},
    "student-t survey": {"indices": {"survey": {"error": "student_t", "df": 5}}},
    "growth beforehand": {"growth": {"estimate": "beforehand"}},
    "by season and stage": {
        "fishery": {"catchability": "by_season_and_stage"},
        "priors": {"cv_catch": SPREAD, "cv_survey": SPREAD, "sigma_q": SPREAD},
        "weights": WEIGHTS,
    },
    "bounded sex change": {
        "population": {"ages": 3, "season_months": [3, 3, 3, 3], "survey_season": "fall"},
        "priors": {"L50sex": "uniform(lower=18, upper=27)", "Rsex": 2.5},
        "reference_points": {"basis": "number", "blim": 1e9, "btrigger": 2e9},
    },
}
BIOLOGY = {
    "population": {"M_at_length": [[9, 1.1], [24, 0.45]], "sex_change": "follows_males"},
    "priors": {"M_factor": "lognormal(median=1, sdlog=0.1)"},
}
COVARIATES = {
    "bloom": {"acts_on": "recruitment"},
    "cod": {"acts_on": "M", "lag": 1},
    "temperature": {"acts_on": "L50sex", "effect": "normal(mean=0, sd=0.05)"},
}


@cache
def _simulated(years, population):
    settings = {**COARSE, "population": json.loads(population)}
    return simulate_sex_structured(years, seed=3, settings=settings)[0]


def simulated_tables(years=7, population=None):
    return {name: t.copy() for name, t in _simulated(years, json.dumps(population or {})).items()}


def with_covariates(tables):
    years = np.arange(1999, tables["effort"]["year"].max() + 1)
    values = np.random.default_rng(5).normal(10, 2, (len(COVARIATES), len(years))).round(2)
    return tables | {
        "covariates": pd.DataFrame({"year": years, **dict(zip(COVARIATES, values, strict=True))})
    }


def unreported(tables, seasons=("spring", "summer", "fall", "winter")):
    """Without the fishery's rows for these seasons of the last year."""

    def kept(table):
        is_late = (table["year"] == table["year"].max()) & table["season"].isin(seasons)
        return table[~is_late | (table.get("source") == "survey")].reset_index(drop=True)

    return tables | {name: kept(tables[name]) for name in ("effort", "catch", "lengths")}


def in_bins(tables):
    """The fishery has a plus group from 20 mm, and the survey bins of 3 mm before 2003."""
    rows = tables["lengths"]
    length, is_survey = rows["length"], rows["source"] == "survey"
    label = length.where(is_survey | (length < 20), "20+")
    label = label.mask(is_survey & (rows["year"] < 2003), (length - 8) // 3 * 3 + 9.5).astype(str)
    keys = ["source", "year", "season", "sample_size", "length"]
    return tables | {"lengths": rows.assign(length=label).groupby(keys, as_index=False).sum()}


def small_model(settings=None, tables=None, **sampling):
    settings = settings or {}
    tables = tables or simulated_tables(population=settings.get("population"))
    return prepare(tables, model="sex-structured", settings=settings, **sampling)


def scattered_draws(model, count=20, seed=1):
    """Labelled and derived draws at points about the starting values, without any sampling."""
    density, rng = Density(build_program(model)), np.random.default_rng(seed)
    start = density.unconstrain(model.initial_values(rng))
    points = [density.constrain(start + rng.normal(0, 0.05, len(start))) for _ in range(count)]
    draws = model.label({name: np.array([p[name] for p in points]) for name in points[0]})
    return draws | model.derive(draws)


VARIANTS = {name: partial(small_model, settings) for name, settings in SETTINGS.items()} | {
    "covariates": lambda: small_model(
        {"covariates": COVARIATES}, with_covariates(simulated_tables())
    ),
    "bins and weights": lambda: small_model(
        {"samples": {"weight": {"survey": 0.05}}}, in_bins(simulated_tables())
    ),
    "M by length, following males, last survey": lambda: small_model(
        BIOLOGY, unreported(simulated_tables())
    ),
}
