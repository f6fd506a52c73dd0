"""What length samples add: python scripts/studies/length_recovery.py [STOCKS]

Draws stocks from wide priors, and fits each with and without its simulated length samples.
"""

import sys

import numpy as np
import pandas as pd
from length_simulation import design, simulate

from pandalus.models.draws import draws_of
from pandalus.models.length.model import LengthModel
from pandalus.runs.run import fit_model

YEARS = range(2000, 2020)
SETTINGS = {
    "priors": {
        "Linf": "lognormal(median=27, sdlog=0.08)",
        "k": "lognormal(median=0.45, sdlog=0.2)",
        "sigma_Linf": "lognormal(median=1.5, sdlog=0.4)",
        "L50_f": "lognormal(median=18, sdlog=0.15)",
        "beta_f": "lognormal(median=0.5, sdlog=0.5)",
        "gamma_F": "lognormal(median=0.5, sdlog=0.5)",
    },
    "catch": {"error": "lognormal"},
    "indices": {"survey": {"error": "lognormal", "timing": 0.4, "selectivity": "own"}},
    "sampling": {"engine": "embedded", "draws": 400},
}
WATCHED = ["Linf", "k", "sigma_Linf", "L50_f", "beta_f", "L50[survey]", "spread[survey]"]


def one_stock(seed: int) -> pd.DataFrame:
    sampled = design(SETTINGS, YEARS, {"fishery": 500, "survey": 500})
    sampled, truth = simulate(sampled, np.random.default_rng(seed))
    bare = LengthModel(design(SETTINGS, YEARS).settings, {"series": sampled.tables["series"]})
    runs = [fit_model(model) for model in (sampled, bare)]
    print(f"Stock {seed}", *(run.convergence.verdict for run in runs), sep="\n  ", flush=True)
    rows = []
    for p in (p for p in sampled.parameters if p.label in WATCHED):
        narrow, wide = (np.quantile(draws_of(p, run.quantities), [0.05, 0.95]) for run in runs)
        covered = narrow[0] < draws_of(p, truth)[0] < narrow[1]
        rows.append((p.label, np.ptp(narrow) / np.ptp(wide), covered))
    return pd.DataFrame(rows, columns=["parameter", "width_ratio", "covered"])


if __name__ == "__main__":
    stocks = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    results = pd.concat([one_stock(seed) for seed in range(1, stocks + 1)])
    summary = {"width_ratio": "median", "covered": "sum"}
    print(results.groupby("parameter", sort=False).agg(summary).round(2))
