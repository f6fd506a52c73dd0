"""One-step-ahead residuals: each index against its prediction from the data before it."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from pandalus.models.draws import Draws
from pandalus.models.surplus.filter import Belief, Innovation, Reading, Year, filter_year

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel


def one_step_residuals(model: "SurplusModel", draws: Draws) -> pd.DataFrame:
    """As in SPiCT, the parameters have seen all the data, and the states have not."""
    first = np.log(draws["b_bmsy"].values[:, 0])
    belief, rows = Belief(first, np.zeros_like(first)), []
    for year in range(model.first_year, model.last_year + 1):
        readings = _readings(model, draws, year)
        belief, innovations = filter_year(belief, _fitted_year(model, draws, year), readings)
        indices = (reading.name for reading in readings if not reading.is_consumption)
        rows += [(name, year, _residual(innovations[name])) for name in indices]
    order = list(model.settings.indices)
    rows.sort(key=lambda row: order.index(row[0]))
    return pd.DataFrame(rows, columns=["series", "year", "residual"])


def _residual(innovation: Innovation) -> float:
    """The normal score of the observation in the mixture of the draws' predictions."""
    z = innovation.error / np.sqrt(innovation.variance)
    side = 1 if np.median(z) < 0 else -1  # the nearer tail keeps its precision
    log_tail = special.logsumexp(special.log_ndtr(side * z)) - np.log(len(z))
    return float(side * special.ndtri_exp(log_tail))


def _fitted_year(model: "SurplusModel", draws: Draws, year: int) -> Year:
    known = model.table.ffill().set_index("year").loc[year]
    Bmsy, predator = draws["Bmsy"].values, model.settings.predator
    return Year(
        Fmsy=draws["Fmsy"].values,
        m=draws["m"].values,
        catch=known["catch"] / Bmsy,
        process_variance=draws["sigma_process"].values ** 2,
        appetite=known[predator.biomass] * draws["Vmax"].values / Bmsy if predator else None,
        P50=draws["P50"].values if predator else None,
    )


def _readings(model: "SurplusModel", draws: Draws, year: int) -> list[Reading]:
    Bmsy, rows, eaten = draws["Bmsy"].values, model.index_rows, model.consumption_rows
    readings = [
        Reading(
            row["series"],
            np.log(row["value"] / (draws["q"].at(row["series"]) * Bmsy)),
            (row["se"] ** 2 + draws["sigma"].at(row["series"]) ** 2) * row["error_scale"] ** 2,
            row["timing"],
        )
        for row in rows[rows["year"] == year].to_dict("records")
    ]
    return readings + [
        Reading("", np.log(value / Bmsy), draws["sigma_consumption"].values ** 2, 0, True)
        for value in eaten["value"][eaten["year"] == year]
    ]
