"""The likelihood of the surplus model in numpy: each observation beside its fitted value."""

import numpy as np
import pandas as pd

from pandalus.models.error_families import Lognormal
from pandalus.models.observations import Series
from pandalus.models.surplus.history import History
from pandalus.models.surplus.population import within_year


def observations(history: History) -> list[Series]:
    model = history.model
    series = [_index(history, name, rows) for name, rows in model.rows_by_index.items()]
    if model.settings.predator and len(rows := model.consumption_rows):
        name, years = str(model.settings.predator.consumption), rows["year"].to_numpy()
        fitted = history.eaten[:, years - history.years[0]]
        sdlog = history.draws["sigma_consumption"].values[:, None]
        values = rows["value"].to_numpy()
        series.append(Series.of(name, years, values, fitted, Lognormal(), sdlog, is_index=False))
    return series


def _index(history: History, name: str, rows: pd.DataFrame) -> Series:
    P, years = history.states, rows["year"].to_numpy()
    place = years - history.years[0]
    end = P[:, np.minimum(place + 1, P.shape[1] - 1)]
    seen = within_year(P[:, place], end, rows["timing"].to_numpy())
    fitted, sdlog = history.index_level(name, years) * seen, history.index_sd(name, rows)
    family = history.model.settings.indices[name].family()
    return Series.of(name, years, rows["value"].to_numpy(), fitted, family, sdlog)
