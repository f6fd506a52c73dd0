"""One small surplus model for each structural option, on a simulated stock."""

from functools import partial

import numpy as np
import pandas as pd

from pandalus.api.fitting import prepare


def simulated_table(years=14, seed=5):
    """A Schaefer stock with K = 1000 and MSY = 100, fished down and eaten by a small predator."""
    rng = np.random.default_rng(seed)
    catch = np.interp(np.linspace(0, 1, years), [0, 0.6, 1], [40, 120, 70])
    cod = rng.uniform(10, 30, years)
    P, eaten = [1.7], []
    for t in range(years):
        eaten.append(cod[t] * 3 * P[t] ** 2 / (P[t] ** 2 + 16))
        expected = P[t] + 0.2 * P[t] * (2 - P[t]) - (catch[t] + eaten[t]) / 500
        P.append(max(expected, 0.2) * rng.lognormal(0, 0.05))
    biomass = 500 * np.array(P[:-1])
    table = pd.DataFrame(
        {
            "year": 2000 + np.arange(years),
            "catch": catch,
            "survey": 0.3 * biomass * rng.lognormal(0, 0.15, years),
            "cpue": 0.002 * biomass * rng.lognormal(0, 0.1, years),
            "error": rng.uniform(0.05, 0.2, years),
            "when": rng.uniform(0, 1, years),
            "cod": cod,
            "eaten": np.where(
                np.arange(years) % 3 == 1, eaten * rng.lognormal(0, 0.2, years), np.nan
            ),
        }
    )
    table.loc[[0, 1, 6], "survey"] = np.nan
    return table


INDICES = {"survey": {}, "cpue": {}}
COD = {"biomass": "cod"}
WARMTH = {"warmth": {"acts_on": "productivity"}}
ESTIMATED = {"shape": "estimated"}
MSY = {"MSY": "lognormal(median=100, sdlog=0.5)"}
FMSY = {"Fmsy": "lognormal(median=0.2, sdlog=0.7)"}
K = {"K": "lognormal(median=1200, sdlog=1)"}
SETTINGS = {
    "defaults": {},
    "Fmsy and K": {"priors": FMSY | K},
    "predator, MSY and Fmsy": {"predator": COD, "priors": MSY | FMSY},
    "fixed MSY, r and shape": {
        "production": ESTIMATED,
        "priors": {"MSY": 100, "r": "gamma(shape=9, rate=30)"},
    },
    "fox": {"production": {"shape": "fox"}, "priors": MSY | K},
    "fixed shape": {"production": {"shape": 3.0}},
    "shape of one": {"production": {"shape": 1}},
    "prior on Bmsy/K": {"production": ESTIMATED},
    "prior on m": {"production": ESTIMATED, "priors": {"m": "gamma(shape=8, rate=4)"}},
    "predator": {"predator": COD},
    "predator, MSY and shape": {
        "production": ESTIMATED,
        "predator": {**COD, "consumption": "eaten"},
        "priors": {"MSY": "uniform(lower=20, upper=400)", "K": "loguniform(lower=300, upper=9000)"},
    },
    "predator, r and shape": {"production": ESTIMATED, "predator": COD},
    "predator, fixed shape": {"production": {"shape": 1.5}, "predator": COD},
    "predator, all fixed": {
        "production": {"shape": "fox"},
        "predator": {**COD, "consumption": "eaten"},
        "priors": {"K": 1000, "MSY": 100, "P1": 1.7, "Vmax": 3, "P50": 4, "sigma_process": 0.08}
        | {"sigma_consumption": 0.2},
        "indices": {"survey": {"q": 0.3, "sigma": 0.15}},
    },
    "predator, one q informed and one fixed": {
        "predator": COD,
        "indices": {"survey": {"q": 0.3}, "cpue": {"q": "lognormal(median=0.002, sdlog=0.3)"}},
    },
    "errors and timing": {
        "indices": {
            "survey": {"se": "error", "sigma": 0, "timing": "when", "exclude": [2004]},
            "cpue": {"se": "error", "timing": 0.5, "error_scale": {2013: 1.5}},
        }
    },
    "other errors": {
        "indices": {
            "survey": {"error": "student_t", "df": 3, "se": "error", "timing": "when"},
            "cpue": {"error": "gamma"},
        }
    },
    "random walk": {"production": {"productivity": "random_walk"}},
    "regimes, a covariate and no process error": {
        "production": {"shape": "fox", "productivity": {"shifts": [2005, 2011]}},
        "covariates": WARMTH,
        "priors": {"sigma_process": 0},
    },
    "creep and shifts of q": {
        "indices": {
            "survey": {"q": "lognormal(median=0.3, sdlog=0.3)", "q_shifts": [2011], "creep": 0.01},
            "cpue": {"creep": "normal(mean=0, sd=0.05)", "q_shifts": [2004, 2012]},
        }
    },
    "catch error": {"catch": {"sigma": 0.1}},
    "named year": {"priors": {"b_bmsy": {2013: "lognormal(median=0.9, sdlog=0.2)"}}},
    "priors on F/Fmsy": {
        "priors": {"f_fmsy": {"2002-2009": "gamma(shape=4, rate=5)", 2013: "normal(mean=1, sd=1)"}}
    },
    "no process error": {"priors": {"sigma_process": 0}},
    "other families": {
        "priors": {
            "r": "logitnormal(meanlogit=-0.5, sdlogit=0.8, lower=0.05, upper=1.2)",
            "P1": "normal(mean=1.6, sd=0.3, upper=2.2)",
            "sigma_process": "variance_inv_chi2(df=6, scale=0.08)",
        },
        "indices": {
            "survey": {"q": "uniform(lower=0.05, upper=1)"},
            "cpue": {
                "q": "lognormal(median=0.002, sdlog=1, lower=0.0001)",
                "sigma": "precision_gamma(shape=3, rate=0.05)",
            },
        },
    },
}


def with_warmth(table):
    return table.assign(warmth=5 + np.sin(np.arange(len(table))))


def variant(name, table=None, **sampling):
    settings = {"indices": INDICES, **SETTINGS[name]}
    table = simulated_table() if table is None else table
    return prepare(with_warmth(table), settings=settings, **sampling)


def _last_catch_unknown():
    table = simulated_table()
    table.loc[13, "catch"] = np.nan
    return variant("errors and timing", table)


def _indices_in_the_middle_years():
    table = simulated_table()
    table.loc[[0, 1, 2, 3, 4, 10, 11, 12, 13], ["survey", "cpue"]] = np.nan
    return variant("predator, fixed shape", table)


def _catch_too_large():
    """For the stock that its priors hold it to."""
    priors = {"K": 240, "MSY": 20, "P1": 1}
    table = simulated_table().assign(catch=[130.0] + [10.0] * 13)
    return prepare(table, settings={"indices": INDICES, "priors": priors})


def _every_term():
    table = with_warmth(simulated_table()).assign(catch_se=0.1)
    table.loc[[0, 5, 6, 10, 13], "catch"] = np.nan
    table.loc[[0, 1, 2, 3], "cpue"] = [1.7, np.nan, np.nan, np.nan]
    table.loc[:3, "survey"] = np.nan
    table.loc[8, "catch"] = 0
    settings = {
        "production": ESTIMATED | {"productivity": "random_walk"},
        "predator": {**COD, "consumption": "eaten"},
        "catch": {"missing": "estimate", "sigma": "lognormal(median=0.1, sdlog=0.3)"},
        "covariates": WARMTH,
        "priors": MSY | K | {"f_fmsy": "light"},
        "indices": {
            "survey": {"timing": 0.8},
            "cpue": {"creep": "normal(mean=0, sd=0.05)", "q_shifts": [2008]},
        },
    }
    return prepare(table, settings=settings)


def _effort_in_gaps():
    """The gaps of 2000, 2005, 2007 and 2010 have an effort, and that of 2006 has none."""
    table = simulated_table()
    table["hours"] = table["catch"] / table.pop("cpue")
    table.loc[[0, 5, 6, 7, 10, 13], "catch"] = np.nan
    table.loc[6, "hours"] = np.nan
    cpue = {"effort": "hours", "error": "student_t", "creep": 0.01, "q_shifts": [2009]}
    settings = {"catch": {"missing": "estimate"}, "indices": {"survey": {}, "cpue": cpue}}
    return prepare(table, settings=settings)


def _no_gap_to_estimate():
    return prepare(
        simulated_table(), settings={"indices": INDICES, "catch": {"missing": "estimate"}}
    )


VARIANTS = {name: partial(variant, name) for name in SETTINGS}
VARIANTS["last catch unknown"] = _last_catch_unknown
VARIANTS["indices in the middle years"] = _indices_in_the_middle_years
VARIANTS["catch too large"] = _catch_too_large
VARIANTS["every term"] = _every_term
VARIANTS["effort in gaps"] = _effort_in_gaps
VARIANTS["no gap to estimate"] = _no_gap_to_estimate


def hand_made(model, count=3, b_bmsy=1.0, **changes):
    """Equal draws of a stock with Bmsy = 500 and Fmsy = 0.2. Changes go by their names in Stan."""
    usual = {"MSY": 100, "K": 1000, "Fmsy": 0.2, "r": 0.4, "P1": 1, "Vmax": 3, "P50": 2}
    usual |= {"sigma_process": 0.1, "q": 0.3, "sigma": 0.15}
    sampled = {p.stan: usual.get(p.name, 0.2) for p in model.parameters} | changes
    sampled.setdefault("log_productivity", np.zeros(len(model.table) + 1))
    if model.structure()["catch_error"] or model.structure()["catch_gaps"]:
        sampled.setdefault("true_catch", model.data.filled_catches)
    sampled["log_P"] = np.log(np.broadcast_to(b_bmsy, len(model.table) + 1))
    draws = model.label({k: np.repeat([v], count, axis=0) * 1.0 for k, v in sampled.items()})
    return draws | model.derive(draws)
