"""Starting values for a chain: a stock that comfortably supplies its catches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.parameters import Parameter, starting_values


def initial_values(
    parameters: Sequence[Parameter],
    catches: Array,
    observed: pd.DataFrame,
    rng: np.random.Generator,
) -> dict[str, Any]:
    guesses = {"r": 0.4, "m": 2.0, "P50": 5.0}  # a predator that has hardly begun to switch
    guesses |= {p.stan: 0.2 for p in parameters if p.name.startswith("sigma")}
    if catches.max() > 0:
        # Widely scattered, since a predator may need a far larger stock than the catches do.
        guesses |= {"MSY": 1.3 * catches.max(), "K": 12 * catches.max() * rng.lognormal(0, 0.7)}
    plain = [p for p in parameters if p.name not in ("q", "b_bmsy")]
    values: dict[str, Any] = starting_values(plain, rng, **guesses)
    K = next(p for p in parameters if p.name == "K")
    log_Bmsy = np.log((K.prior["value"] if K.is_fixed else values["K"]) / 2)
    if not K.is_fixed:
        values["capacity"] = np.log(values.pop("K") - K.bounds[0])
    for q in parameters:
        if q.name == "q" and not q.is_fixed:
            index = observed["value"][observed["number"] == q.number]
            guess = np.exp(np.log(index).mean() - log_Bmsy) if len(index) else None
            values[f"level_{q.number}"] = np.log(q.start(rng, guess) - q.bounds[0]) + log_Bmsy
    return values | {"z": rng.normal(0, 0.3, len(catches))}
