"""The surplus model's own figures."""

from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity
from pandalus.models.surplus import population
from pandalus.models.surplus.results import History
from pandalus.plotting import style
from pandalus.plotting.bands import HOW_TO_READ, band_layers, plot_bands
from pandalus.plotting.figure import Figure

_Z_CEILING = 4  # of the figure; the Z-ratio has no upper limit


def surplus_figures(history: History) -> list[Figure]:
    draws, unit = history.draws, history.data.unit
    removals = (history.catches + history.eaten)[:, history.fished]
    msy = history.Fmsy[:, -1] * history.population.Bmsy
    changing = "yearly_MSY" in draws
    as_of = f" Productivity is that of {history.years[-1]}." if changing else ""
    figures = [
        Figure(
            "biomass",
            "Biomass",
            f"Biomass at the start of each year. {HOW_TO_READ} Its scale is much less certain than "
            "B/Bmsy, unless a prior pins down a catchability.",
            draws["biomass"].bands(),
            partial(plot_bands, y=style.with_unit("Biomass", unit)),
        ),
        Figure(
            "production",
            "The production curve",
            f"Surplus production against stock size. {HOW_TO_READ} Each point is a year's "
            "production: the change in biomass plus the removals. Where there are no points, the "
            "curve rests on its assumed shape." + as_of,
            _production(draws, removals, msy),
            partial(plot_production, unit=unit),
        ),
        Figure(
            "msy_risk",
            "The risk of exceeding MSY",
            "The probability that a yearly removal is above MSY. The dashed line is the last "
            "year's removal. A stock below Bmsy produces less than MSY, so read the catch options "
            "for next year's risk." + as_of,
            _msy_risk(msy, np.median(removals[:, -1])),
            partial(plot_msy_risk, unit=unit),
        ),
    ]
    reported = pd.Series(history.data.catches)
    if changing:
        caption = (
            f"Each year's MSY (line and bands) beside the catch (points). {HOW_TO_READ} Fmsy "
            "changes with it, and K and Bmsy do not."
        )
        data = draws["yearly_MSY"].bands().assign(catch=reported)
        plot = partial(plot_with_catch, y=style.with_unit("MSY and catch", unit))
        figures.insert(0, Figure("yearly_msy", "Changing productivity", caption, data, plot))
    if "estimated_catch" in draws:
        caption = f"The true catch (line and bands) beside that reported (points). {HOW_TO_READ}"
        data = draws["estimated_catch"].bands().assign(catch=reported)
        plot = partial(plot_with_catch, y=style.with_unit("Catch", unit))
        figures.append(Figure("estimated_catch", "Estimated catches", caption, data, plot))
    if "consumption" not in draws:
        return figures
    return [
        Figure(
            "z_ratio",
            "The Z-ratio",
            f"Mortality from fishing and predation together, over Zmsy. {HOW_TO_READ} Above the "
            f"dashed line the two remove more than the stock can sustain. Values above "
            f"{_Z_CEILING} are off the scale.",
            draws["z_ratio"].bands(),
            plot_z_ratio,
        ),
        Figure(
            "consumption",
            "Consumption against catch",
            f"What the predator ate (line and bands) beside the catch (points). {HOW_TO_READ}",
            draws["consumption"].bands().assign(catch=reported),
            partial(plot_with_catch, y=style.with_unit("Removal", unit)),
        ),
        *figures,
    ]


def _production(draws: Draws, removals: Array, msy: Array) -> pd.DataFrame:
    made = np.diff(draws["biomass"].values) + removals
    status = np.median(draws["b_bmsy"].values[:, :-1], axis=0)
    years = pd.DataFrame({"b_bmsy": status, "q50": np.median(made, axis=0), "part": "year"})
    grid = np.linspace(1e-6, max(1 / np.median(draws["Bmsy_K"].values), status.max()), 80)
    curves = msy[:, None] * population.production(grid, draws["m"].values[:, None])
    return pd.concat([Quantity(curves, {"b_bmsy": grid}).bands().assign(part="curve"), years])


def _msy_risk(msy: Array, last_removal: float) -> pd.DataFrame:
    removal = np.linspace(0, 1.1 * max(np.quantile(msy, 0.95), last_removal), 200)
    risk = np.searchsorted(np.sort(msy), removal) / len(msy)
    return pd.DataFrame({"removal": removal, "risk": risk, "last_removal": last_removal})


def plot_production(data: pd.DataFrame, unit: str) -> p9.ggplot:
    curve, years = data[data["part"] == "curve"], data[data["part"] == "year"]
    shown = (min(0, years["q50"].min()), max(curve["q95"].max(), years["q50"].max()))
    return (
        p9.ggplot(curve, p9.aes("b_bmsy"))
        + p9.geom_hline(yintercept=0, color=style.GREY, size=0.4)
        + band_layers()
        + p9.geom_point(p9.aes(y="q50"), years, color=style.INK, size=1.4)
        + p9.coord_cartesian(ylim=shown)
        + p9.labs(x="B/Bmsy", y=style.with_unit("Production", unit))
        + style.theme()
    )


def plot_msy_risk(data: pd.DataFrame, unit: str) -> p9.ggplot:
    return (
        p9.ggplot(data, p9.aes("removal", "risk"))
        + p9.geom_vline(xintercept=data["last_removal"].iloc[0], linetype="dashed", color=style.INK)
        + p9.geom_line(color=style.BLUE, size=1)
        + style.risk_axis("Risk of exceeding MSY", limits=(0, 1))
        + p9.labs(x=style.with_unit("Yearly removal", unit))
        + style.theme(3)
    )


def plot_z_ratio(data: pd.DataFrame) -> p9.ggplot:
    bands = data.filter(regex=r"^q\d").clip(upper=2 * _Z_CEILING)
    return (
        plot_bands(data.assign(**bands), y="Z/Zmsy")
        + p9.geom_hline(yintercept=1, linetype="dashed", color=style.INK)
        + p9.coord_cartesian(ylim=(0, np.clip(bands["q95"].max(), 1.1, _Z_CEILING)))
    )


def plot_with_catch(data: pd.DataFrame, y: str) -> p9.ggplot:
    points = p9.geom_point(p9.aes(y="catch"), data.dropna(), color=style.INK, size=1.4)
    return plot_bands(data, y=y) + points
