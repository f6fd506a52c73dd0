"""One small length model for each option that changes its Stan program or its results."""

import runpy
from pathlib import Path

import numpy as np

from pandalus.api.fitting import prepare

_SIMULATION = runpy.run_path(
    str(Path(__file__).parents[2] / "scripts" / "studies" / "length_simulation.py")
)
design, simulate, with_states = (
    _SIMULATION[name] for name in ("design", "simulate", "with_states")
)

YEARS = range(2000, 2012)
WIDE_PRIORS = {
    "Linf": "lognormal(median=27, sdlog=0.08)",
    "k": "lognormal(median=0.45, sdlog=0.2)",
    "sigma_Linf": "lognormal(median=1.5, sdlog=0.4)",
    "L50_f": "lognormal(median=18, sdlog=0.15)",
    "beta_f": "lognormal(median=0.5, sdlog=0.5)",
}
LOGNORMAL = {"error": "lognormal"}
COVARIATES = {"temperature": {"acts_on": "recruitment"}, "cod": {"acts_on": "M"}}
M_BY_LENGTH = {"M_at_length": [[7, 1.3], [15, 0.8], [26, 0.6]]}
_COARSE = {"classes": {"width": 2}}


def simulated_frames(samples=()):
    """Catch and two surveys of a simulated stock; the second, and its samples, begin in 2009."""
    settings = {
        **_COARSE,
        "priors": {**WIDE_PRIORS, "K": 1.5e10, "CV_F": 0.2, "CV_R": 0.6},
        "catch": LOGNORMAL,
        "indices": {"autumn": {**LOGNORMAL, "timing": 0.8}, "winter": LOGNORMAL},
    }
    model = design(settings, YEARS, dict.fromkeys(["fishery", "autumn", "winter"], 300))
    given = {"concentration_fishery": 200, "concentration[winter]": 200}
    given |= {"Linf": 27, "k": 0.45, "sigma_Linf": 1.2, "L50_f": 19, "beta_f": 0.35}
    given |= {"alpha": 0.05, "alpha_r": 0.17, "beta_r": 3.2, "q[autumn]": 0.35, "q[winter]": 0.2}
    tables = simulate(model, np.random.default_rng(1), given)[0].tables
    series, lengths = tables["series"], tables["lengths"]
    series.loc[series["year"] < 2009, "winter"] = np.nan
    series["autumn_timing"] = np.linspace(0.7, 0.9, len(series))
    first = lengths["source"].map({"fishery": 2005, "autumn": 2005, "winter": 2009})
    lengths = lengths[lengths["source"].isin(samples) & (lengths["year"] >= first)]
    return {"file": series} | ({"lengths": lengths} if samples else {})


def build(frames=None, **settings):
    return prepare(frames or simulated_frames(), model="length", settings=_COARSE | settings)


def errors_per_series():
    """Standard errors with both forms of error, a relative index, and no shared sigma."""
    series = simulated_frames()["file"].assign(autumn_se=0.15, winter_se=0.2)
    series["cpue"] = np.sqrt(series["autumn"] * series["catch"]) / 15000
    indices = {
        "autumn": {**LOGNORMAL, "sigma": 0},
        "winter": {"sigma": "lognormal(median=1500, sdlog=0.3)", "timing": 0.1},
        "cpue": {**LOGNORMAL, "q": "logflat()", "timing": 0.5, "L50": 18, "spread": 3},
    }
    return build({"file": series}, catch={**LOGNORMAL, "sigma": 0.1}, indices=indices)


def length_samples():
    return build(simulated_frames(["fishery", "winter"]), priors=WIDE_PRIORS, catch=LOGNORMAL)


def kilotonnes_with_gaps():
    """Also the other basis, an ogive, an earlier start, and other families of prior."""
    series = simulated_frames()["file"]
    series[["catch", "autumn", "winter"]] /= 1000
    series.loc[series["year"].isin([2000, 2004, 2011]), "catch"] = np.nan
    return build(
        {"file": series},
        data={"unit": "kt"},
        reference_points={"basis": "f40"},
        maturity={"length": 21, "range": 2},
        start={"year": 1997},
        priors={
            "M": "uniform(lower=0.6, upper=0.9)",
            "K": "loguniform(lower=1e9, upper=1e11)",
            "CV_F": "lognormal(median=0.3, sdlog=0.3, upper=1)",
            "phi_F": 0,
            "k": 0.45,
        },
    )


def catch_only():
    series = simulated_frames()["file"][["year", "catch"]]
    return build({"file": series}, priors={"CV_F": 0.2, "phi_F": 0.5, "phi_R": 0.3})


def with_covariates(frames):
    noise = np.random.default_rng(2).normal(size=(2, len(YEARS)))
    return frames | {"file": frames["file"].assign(temperature=5 + noise[0], cod=90 + 9 * noise[1])}


def covariates_and_a_closure():
    """In the paper's form, with M by length."""
    frames = with_covariates(simulated_frames())
    frames["file"].loc[6, "catch"] = 0
    return build(frames, catch=LOGNORMAL, covariates=COVARIATES, population=M_BY_LENGTH)


def dated(frames=None, population=(), **settings):
    """By default it has one M, a survey on 1 January, and a column of dates for the other."""
    frames = frames or simulated_frames(["fishery", "autumn"])
    settings = {"maturity": {"length": 20, "range": 2}, **settings}
    return build(frames, population={"form": "dated", **dict(population)}, **settings)


def dated_with_every_option():
    frames = with_covariates(simulated_frames(["fishery", "winter"]))
    frames["file"].loc[6, "catch"] = 0
    return dated(
        frames,
        M_BY_LENGTH,
        covariates=COVARIATES,
        catch={"sample_timing": 0.3},
        indices={"autumn": {"error": "normal"}, "winter": {"timing": 0.1}},
        priors={
            "M_factor": "lognormal(median=1, sdlog=0.1)",
            "sigma_F": "uniform(lower=0.1, upper=0.5)",
            "F1": 0.3,
            "steepness": 0.8,
        },
        reference_points={"basis": "b0", "target": 0.35},
    )


def in_mixed_bins(lengths):
    """Samples of 2 mm classes, with a plus group before 2008 and bins of 4 mm from then on."""
    early, length = lengths["year"] < 2008, lengths["length"]
    label = length.where(length < 24, "24+").where(early, length // 4 * 4 + 2).astype(str)
    return lengths.assign(length=label).groupby(["source", "year", "length"], as_index=False).sum()


def m_walk_with_bins_and_weights():
    frames = simulated_frames(["fishery", "winter"])
    frames["file"].loc[11, "catch"] = np.nan
    frames["lengths"] = in_mixed_bins(frames["lengths"])
    samples = {"weight": {"fishery": 0.2}}
    return dated(frames, {"M": "random_walk"}, samples=samples, reference_points={"M": "recent"})


def m_walk_in_the_papers_form():
    """With M by length, a covariate on it, and an estimated step."""
    return build(
        with_covariates(simulated_frames()),
        population={**M_BY_LENGTH, "M": "random_walk"},
        covariates=COVARIATES,
        priors={"sigma_M": "lognormal(median=0.05, sdlog=0.2)"},
    )


def effort_and_student_t(error="student_t", **settings):
    """The effort is known in three years whose catch is not, the first and the last among them."""
    series = simulated_frames()["file"][["year", "catch", "autumn", "winter"]]
    series["hours"] = series["catch"] / series.pop("autumn")
    series.loc[[0, 4, 11], "catch"] = np.nan
    cpue = {"effort": "hours", "error": error}
    indices = {"cpue": cpue, "winter": {"error": "student_t", "df": 3}}
    return build({"file": series}, catch={"error": "student_t"}, indices=indices, **settings)


VARIANTS = {
    "paper": build,
    "errors_per_series": errors_per_series,
    "length_samples": length_samples,
    "kilotonnes_with_gaps": kilotonnes_with_gaps,
    "catch_only": catch_only,
    "covariates_and_a_closure": covariates_and_a_closure,
    "effort_and_student_t": effort_and_student_t,
    "dated": dated,
    "dated_with_every_option": dated_with_every_option,
    "m_walk_with_bins_and_weights": m_walk_with_bins_and_weights,
    "m_walk_in_the_papers_form": m_walk_in_the_papers_form,
}
