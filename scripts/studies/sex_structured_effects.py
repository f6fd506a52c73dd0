"""Whether the sex-structured model finds simulated effects, and the status beside them.

    python scripts/studies/sex_structured_effects.py [COUNT]

Each stock has 14 years, and a truth drawn from the priors. The fits are short.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import pandalus

MODEL, YEARS = "sex-structured", np.arange(2000, 2014)
PRIORS = {
    "R": "lognormal(median=1e10, sdlog=0.3)",
    "q": "lognormal(median=2e-5, sdlog=0.3)",
    "qs": "lognormal(median=1, sdlog=0.3)",
    "concentration_fishery": "lognormal(median=150, sdlog=0.3)",
    "concentration_survey": "lognormal(median=150, sdlog=0.3)",
    "L50sex": "lognormal(median=21, sdlog=0.05)",
    "sigma_sex": 0.03,
}
DESIGNS: dict[str, dict[str, Any]] = {
    "covariates": {
        "priors": PRIORS,
        "covariates": {
            "bloom": {"acts_on": "recruitment"},
            "cod": {"acts_on": "M", "effect": "normal(mean=0, sd=0.2)"},
            "temperature": {"acts_on": "L50sex", "effect": "normal(mean=0, sd=0.05)"},
        },
    },
    "M by length, following the males, last survey": {
        "population": {"M_at_length": [[9, 0.9], [24, 0.45]], "sex_change": "follows_males"},
        "priors": PRIORS
        | {
            "M_factor": "lognormal(median=1, sdlog=0.2)",
            "males_effect": "normal(mean=0, sd=0.1)",
            "sigma_effort": 0.3,
        },
    },
}


def tables_for(settings: dict[str, Any]) -> dict[str, pd.DataFrame]:
    classes = {"lengths": {"lower": 8, "upper": 27, "width": 1}}
    tables = pandalus.simulate_sex_structured(len(YEARS), settings=classes)[0]
    if names := settings.get("covariates"):
        values = np.random.default_rng(1).normal(size=(len(names), len(YEARS)))
        covariates = {"year": YEARS, **dict(zip(names, values, strict=True))}
        return tables | {"covariates": pd.DataFrame(covariates)}
    for name in ("effort", "catch", "lengths"):
        table = tables[name]
        tables[name] = table[(table["year"] < YEARS[-1]) | (table.get("source") == "survey")]
    return tables


def score(run: pandalus.Run, truth: pd.DataFrame) -> pd.DataFrame:
    status = run.trajectories.query("quantity in ['females', 'relative_females']")
    scalars = run.parameters.rename(columns={"parameter": "quantity"})
    fitted = [
        scalars[scalars["quantity"].str.contains("effect|M_factor")],
        status[status["year"] == status["year"].max()],
    ]
    last = truth.drop_duplicates("quantity", keep="last")[["quantity", "value"]]
    return pd.concat(fitted)[["quantity", "q05", "q50", "q95"]].merge(last)


def main(count: int) -> None:
    for design, settings in DESIGNS.items():
        options: dict[str, Any] = {"model": MODEL, "engine": "embedded", "report": False}
        alone = settings | {"sampling": {"prior_only": True}}
        prior = pandalus.fit(tables_for(settings), settings=alone, draws=150, **options)
        scores, r_hats = [], []
        for seed in range(count):
            tables, truth = pandalus.simulate(prior, seed=seed)
            run = pandalus.fit(tables, settings=settings, chains=2, draws=200, **options)
            scores.append(score(run, truth))
            r_hats.append(run.info["max_r_hat"])
        print(f"{design}: {count} stocks, R-hat up to {max(r_hats):.2f}")
        for quantity, rows in pd.concat(scores).groupby("quantity"):
            held = rows["value"].between(rows["q05"], rows["q95"]).sum()
            correlation = rows["q50"].corr(rows["value"])
            print(f"  {quantity}: {held} within the 90% interval, correlation {correlation:.2f}")
        sys.stdout.flush()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
