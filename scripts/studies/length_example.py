"""Writes the tables of the example simulated-dated into the folder that it is given."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from length_simulation import design, with_states

from pandalus.models.draws import parameter_draws
from pandalus.models.simulation import facts_of, truth_table

YEARS = np.arange(2007, 2025)
TRUTH = {
    **{"Linf": 26, "k": 0.45, "sigma_Linf": 1.4, "recruit_length": 6.5, "recruit_sd": 1.1},
    **{"R0": 1e10, "steepness": 0.7, "CV_R": 0.4, "phi_R": 0.3, "F1": 0.2},
    **{"L50_f": 17, "beta_f": 0.7, "alpha_w": 0.0005, "beta_w": 3.1},
}
SETTINGS = {
    "population": {"form": "dated", "M_at_length": [[7, 1.2], [15, 0.7], [26, 0.5]]},
    "maturity": {"length": 20, "range": 2},
    "priors": TRUTH,
    "catch": {"concentration": 300},
    "indices": {
        "survey": {"timing": 0.6, "q": 0.5, "sigma": 0.15, "L50": 14, "spread": 4}
        | {"concentration": 300}
    },
    "covariates": {"temperature": {"acts_on": "recruitment", "effect": -0.3, "mean": 6, "sd": 0.5}},
}
F = np.interp(YEARS, [2007, 2017, 2020, 2024], [0.2, 0.65, 0.65, 0.4])  # rises, and is cut back

if __name__ == "__main__":
    folder, rng = Path(sys.argv[1]), np.random.default_rng(1)
    warmth = pd.DataFrame(
        {
            "year": YEARS,
            "temperature": (6 + 0.7 * np.sin(YEARS * 1.1) + rng.normal(0, 0.2, len(YEARS))).round(
                2
            ),
        }
    )
    model = design(SETTINGS, YEARS.tolist(), {"fishery": 400, "survey": 400}, warmth)
    sigma, phi = np.sqrt(np.log1p(TRUTH["CV_R"] ** 2)), TRUTH["phi_R"]
    covariance = sigma**2 * phi ** np.abs(np.subtract.outer(YEARS, YEARS))
    zeta = np.linalg.cholesky(covariance) @ rng.standard_normal(len(YEARS))
    fixed = parameter_draws(model.parameters, {"one draw": np.zeros(1)})
    truth = with_states(model, fixed, F[None], zeta[None])
    tables = model.replicate(truth, rng).tables
    truth |= {name: q for name, q in model.derive(truth).items() if name != "numbers"}
    files = {
        "stock": tables["series"].round().astype(int).merge(warmth),
        "lengths": tables["lengths"].query("count > 0"),
        "truth": truth_table(facts_of(truth)).query("quantity not in ('b_bmsy', 'f_fmsy')"),
    }
    for name, table in files.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.5g", lineterminator="\n")
