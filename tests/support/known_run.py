"""A surplus run whose draws are set by hand, for cases that can be worked out on paper."""

import numpy as np
import pandas as pd

from pandalus.api.fitting import prepare
from pandalus.models.draws import Quantity, yearly
from pandalus.runs.run import Run


def known_run(
    b_bmsy,
    msy=100.0,
    k=1000.0,
    sigma=0.0,
    cod=None,
    shape="schaefer",
    converged=True,
    index_sd=None,
    timing=0.0,
):
    """Catches of 50 in 2018 to 2020, and B/Bmsy as given, draw by draw, up to the start of 2021.

    With `index_sd` the survey can be simulated, as a measure of B/Bmsy under Schaefer's curve.
    """
    table = pd.DataFrame({"year": [2018, 2019, 2020], "catch": 50.0, "survey": [1.0, 1.1, 0.9]})
    settings = {"priors": {"MSY": "uniform(lower=1, upper=500)"}, "production": {"shape": shape}}
    settings["indices"] = {"survey": {"timing": timing}}
    if cod is not None:
        table["cod"] = [0, 0, cod]
        settings["predator"] = {"biomass": "cod"}
    model = prepare(table, settings=settings)
    ones = np.ones(len(b_bmsy))
    scalars = {"MSY": msy, "K": k, "P1": 1, "sigma_process": sigma, "Vmax": 3, "P50": 2}
    draws = {name: Quantity(value * ones, role="parameter") for name, value in scalars.items()}
    draws["b_bmsy"] = yearly(np.outer(b_bmsy, np.ones(4)), 2018, "state")
    if index_sd is not None:
        for name, value in {"q": 2 / k, "sigma": index_sd}.items():
            draws[name] = Quantity((value * ones)[:, None], {"series": ["survey"]}, "parameter")
    info = {
        "seed": 1,
        "max_r_hat": 1.0 if converged else 1.3,
        "min_ess_bulk": 1000,
        "min_ess_tail": 1000,
        "divergent_fraction": 0,
        "slowest": "K",
    }
    return Run(model, draws | model.derive(draws), {"diverging": 0 * ones[None]}, "", info)
