"""Coverage of the dated form: python scripts/studies/length_coverage.py [--walk] [STOCKS] [FILE]

Draws stocks from the priors, with two covariates and length samples, and fits each briefly. No
stock is dropped. With a file, the results are saved as they come, and a stopped study goes on.
With --walk, M is also a random walk, and its change is the last year's M over the first year's.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from length_simulation import design, simulate

from pandalus.models.draws import Draws, Quantity
from pandalus.runs.run import fit_model

YEARS = range(2005, 2020)
EFFECT = {"effect": "normal(mean=0, sd=0.3)", "mean": 0, "sd": 1}
SETTINGS = {
    "population": {"form": "dated", "M_at_length": [[7, 1.3], [15, 0.8], [26, 0.5]]},
    "classes": {"upper": 36, "width": 2},
    "maturity": {"length": 20, "range": 3},
    "priors": {"R0": "lognormal(median=1e10, sdlog=1)"},
    "indices": {"survey": {"timing": 0.7}},
    "covariates": {
        "temperature": {"acts_on": "recruitment", **EFFECT},
        "cod": {"acts_on": "M", **EFFECT},
    },
    "reference_points": {"basis": "b0"},
    "sampling": {"engine": "embedded", "chains": 2, "draws": 200},
}
WATCHED = ["Linf", "k", "sigma_Linf", "recruit_length", "L50_f", "ssb_ssb0", "f_fmsy", "effect"]
WALK = {"population": {"form": "dated", "M": "random_walk"}, "covariates": {}}


def with_change_in_m(draws: Draws) -> Draws:
    m = draws["yearly_M"].values
    return draws | {"change in M": Quantity(m[:, -1] / m[:, 0])}


def one_stock(seed: int, walk: bool) -> pd.DataFrame:
    """The share of the draws below the truth, in the last year of what has years."""
    rng = np.random.default_rng(seed)
    covariates = {name: rng.normal(size=len(YEARS)) for name in ("temperature", "cod")}
    table = pd.DataFrame({"year": YEARS, **covariates})
    settings = SETTINGS | WALK if walk else SETTINGS
    model, truth = simulate(design(settings, YEARS, {"fishery": 300, "survey": 300}, table), rng)
    truth = with_change_in_m(truth | model.derive(truth))
    run, rows = fit_model(model, cores=1), []
    fitted = with_change_in_m(run.quantities)
    for name in ["yearly_M", "change in M", "ssb_ssb0"] if walk else WATCHED:
        pairs = zip(fitted[name].members(name), truth[name].members(name), strict=True)
        for (label, values), (_, true) in pairs:
            last = np.nan_to_num(values.reshape(len(values), -1)[:, -1], nan=-1)
            rows.append((label, np.mean(last < np.nan_to_num(true.ravel()[-1], nan=-1))))
    return pd.DataFrame(rows, columns=["quantity", "rank"]).assign(
        stock=seed, r_hat=run.convergence.max_r_hat, divergent=run.convergence.divergent_fraction
    )


if __name__ == "__main__":
    walk, given = "--walk" in sys.argv, [word for word in sys.argv[1:] if word != "--walk"]
    stocks = int(given[0]) if given else 60
    file = Path(given[1]) if given[1:] else None
    results = pd.read_csv(file) if file and file.exists() else one_stock(1, walk)
    for seed in range(results["stock"].max() + 1, stocks + 1):
        results = pd.concat([results, one_stock(seed, walk)])
        if file:
            results.to_csv(file, index=False)
    off_centre = (results["rank"] - 0.5).abs()
    covered = results.assign(covered_50=off_centre <= 0.25, covered_90=off_centre <= 0.45)
    print(covered.groupby("quantity", sort=False)[["covered_50", "covered_90"]].mean().round(2))
    fits = results.drop_duplicates("stock")
    print(f"{len(fits)} stocks; R-hat above 1.1 in {(fits['r_hat'] > 1.1).sum()}")
