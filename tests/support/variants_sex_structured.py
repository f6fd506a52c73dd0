"""One small sex-structured model for each structural option, on a simulated stock."""

from functools import partial

import numpy as np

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


def simulated_tables(years=7, population=None):
    settings = {**COARSE, "population": population or {}}
    return simulate_sex_structured(years, seed=3, settings=settings)[0]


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


VARIANTS = {name: partial(small_model, settings) for name, settings in SETTINGS.items()}
