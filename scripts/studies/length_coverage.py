"""Coverage of the dated form: python scripts/studies/length_coverage.py [STOCKS] [FILE.csv]

Draws stocks from the priors, with two covariates and length samples, and fits each briefly. No
stock is dropped. With a file, the results are saved as they come, and a stopped study goes on.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from length_simulation import design, simulate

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


def one_stock(seed: int) -> pd.DataFrame:
    """The share of the draws below the truth, in the last year of what has years."""
    rng = np.random.default_rng(seed)
    covariates = {name: rng.normal(size=len(YEARS)) for name in ("temperature", "cod")}
    table = pd.DataFrame({"year": YEARS, **covariates})
    model, truth = simulate(design(SETTINGS, YEARS, {"fishery": 300, "survey": 300}, table), rng)
    truth |= model.derive(truth)
    run, rows = fit_model(model, cores=1), []
    for name in WATCHED:
        pairs = zip(run.quantities[name].members(name), truth[name].members(name), strict=True)
        for (label, values), (_, true) in pairs:
            last = np.nan_to_num(values.reshape(len(values), -1)[:, -1], nan=-1)
            rows.append((label, np.mean(last < np.nan_to_num(true.ravel()[-1], nan=-1))))
    return pd.DataFrame(rows, columns=["quantity", "rank"]).assign(
        stock=seed, r_hat=run.convergence.max_r_hat, divergent=run.convergence.divergent_fraction
    )


if __name__ == "__main__":
    stocks = int(sys.argv[1]) if len(sys.argv) > 1 else 60
    file = Path(sys.argv[2]) if len(sys.argv) > 2 else None
    results = pd.read_csv(file) if file and file.exists() else one_stock(1)
    for seed in range(results["stock"].max() + 1, stocks + 1):
        results = pd.concat([results, one_stock(seed)])
        if file:
            results.to_csv(file, index=False)
    off_centre = (results["rank"] - 0.5).abs()
    covered = results.assign(covered_50=off_centre <= 0.25, covered_90=off_centre <= 0.45)
    print(covered.groupby("quantity", sort=False)[["covered_50", "covered_90"]].mean().round(2))
    fits = results.drop_duplicates("stock")
    print(f"{len(fits)} stocks; R-hat above 1.1 in {(fits['r_hat'] > 1.1).sum()}")
