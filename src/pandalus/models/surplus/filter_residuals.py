"""One-step-ahead residuals: each index against its prediction from the data before it."""

from collections import defaultdict
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pandalus.models.draws import Draws
from pandalus.models.surplus.filter import Innovation, Observation, StateEstimate, Year, filter_year
from pandalus.models.surplus.history import History


def one_step_residuals(model: Any, draws: Draws) -> pd.DataFrame:
    """As in SPiCT, the parameters have seen all the data, and the states have not."""
    history: History = model.history(draws)
    first, observations = np.log(history.states[:, 0]), _observations(history)
    estimate = StateEstimate(first, np.zeros_like(first))
    rows: dict[str, list[tuple[str, int, float]]] = {name: [] for name in model.rows_by_index}
    for place, year in enumerate(history.years.tolist()):
        terms = Year.of(
            history.population,
            history.Fmsy[:, place],
            history.catches[:, place],
            history.predator[place],
        )
        estimate, innovations = filter_year(estimate, terms, observations[year])
        for name in rows.keys() & innovations:
            rows[name].append((name, year, _residual(innovations[name])))
    return pd.DataFrame(chain(*rows.values()), columns=["series", "year", "residual"])


def _residual(innovation: Innovation) -> float:
    """The normal score of the observation in the mixture of the draws' predictions."""
    z = innovation.error / np.sqrt(innovation.variance)
    side = 1 if np.median(z) < 0 else -1  # the nearer tail keeps its precision
    log_tail = special.logsumexp(special.log_ndtr(side * z)) - np.log(len(z))
    return float(side * special.ndtri_exp(log_tail))


def _observations(history: History) -> dict[int, list[Observation]]:
    observations = defaultdict(list)
    for name, rows in history.model.rows_by_index.items():
        years = rows["year"].to_numpy()
        values = np.log(rows["value"].to_numpy() / history.index_level(name, years)).T
        variances = history.index_sd(name, rows).T ** 2
        for year, *observation in zip(years, values, variances, rows["timing"], strict=True):
            observations[year].append(Observation(name, *observation))
    for year, eaten in history.model.consumption_rows[["year", "value"]].to_numpy():
        value = np.log(eaten / history.population.Bmsy)
        variance = history.draws["sigma_consumption"].values ** 2
        observations[int(year)].append(Observation("", value, variance, is_consumption=True))
    return observations
