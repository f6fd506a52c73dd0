"""The model's own figures: stages, sex change, selectivity and the length samples."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.inputs.units import INDIVIDUALS
from pandalus.models.draws import Draws, Quantity
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.observations import Predictions, sample_family
from pandalus.plotting import compositions, style
from pandalus.plotting.bands import HOW_TO_READ, band_layers, in_given_order, plot_bands
from pandalus.plotting.figure import Figure

_STAGES = {
    "recruits": "Recruits (males of age 1)",
    "males": "All males",
    "primiparous": "Primiparous females",
    "multiparous": "Multiparous females",
}
_RATES = {
    "harvest_rate_males": "Harvest rate of males",
    "harvest_rate_primiparous": "Harvest rate of primiparous females",
    "harvest_rate_multiparous": "Harvest rate of multiparous females",
    "natural_mortality": "Natural mortality (per year)",
    "catchability": "Catchability (per unit of effort)",
    "recruit_length": "Mean length of recruits (mm)",
}
_BIOMASS = {"male_biomass": "Males", "female_biomass": "Females", "catch_biomass": "Fitted catch"}


def figures(history: History) -> list[Figure]:
    draws, settings, few = history.draws, history.settings, history.thinned(400)
    scale, unit = 1.0, settings.data.unit
    if unit == "individuals":
        unit = "billions" if np.median(draws["males"].values) > 1e9 else "millions"
        scale = INDIVIDUALS[unit]
    result = [
        Figure(
            "stages",
            "The stock by stage",
            "Numbers at the start of spring. In a year after the data, the males include recruits "
            f"that are drawn from earlier years. {HOW_TO_READ}",
            _panels(draws, _STAGES, scale),
            partial(plot_bands, y=style.with_unit("Number", unit), columns=2),
        ),
        Figure(
            "rates",
            "Harvest rates, mortality, catchability and size at recruitment",
            "A harvest rate is the year's catch over the number at the start of spring. From fall "
            f"on, all females count as multiparous. {HOW_TO_READ}",
            _panels(draws, _RATES),
            partial(plot_bands, columns=2, zero=False),
        ),
        Figure(
            "sex_change",
            "Length at sex change",
            "Half the males of this length change sex at the end of the year; those of the oldest "
            "age all do. Above the lengths of the younger males the data set only a lower limit. "
            f"No datum bears on the last year. {HOW_TO_READ}",
            draws["l50_sex"].bands(),
            partial(plot_bands, y=compositions.LENGTH_LABEL, zero=False),
        ),
        Figure(
            "selectivity",
            "Selectivity and the ogive of sex change",
            "The share of males that each gear selects, and that changes sex in the years with the "
            f"lowest and highest length at sex change. {HOW_TO_READ}",
            _curves(few),
            plot_curves,
        ),
    ]
    if settings.weights:
        caption = f"At the start of spring, from the weights given. {HOW_TO_READ}"
        draw = partial(plot_bands, y="Tonnes", columns=3)
        result.insert(
            1, Figure("stage_biomass", "Biomass", caption, _panels(draws, _BIOMASS), draw)
        )
    return result + _length_figures(few)


def plot_curves(data: pd.DataFrame) -> p9.ggplot:
    """Columns: panel, length, q05 to q95."""
    return (
        p9.ggplot(data.assign(panel=in_given_order(data["panel"])), p9.aes("length"))
        + band_layers()
        + p9.facet_wrap("panel", ncol=2)
        + p9.labs(x=compositions.LENGTH_LABEL, y="Share of males")
        + style.theme(style.panels_height(data["panel"].nunique(), 2))
    )


def _panels(draws: Draws, titles: Mapping[str, str], scale: float = 1.0) -> pd.DataFrame:
    parts = [
        replace(draws[name], values=draws[name].values / scale).bands().assign(panel=title)
        for name, title in titles.items()
    ]
    return pd.concat(parts, ignore_index=True)


def _curves(history: History) -> pd.DataFrame:
    data, population, l50 = history.data, history.population, history.draws["l50_sex"].values
    curves = {
        "Selected by the fishery": population.fishery_selectivity,
        "Selected by the survey": population.survey_selectivity,
    }
    for extreme in (np.argmin, np.argmax):
        y = extreme(np.median(l50, axis=0))
        curves[f"Changing sex at the end of {data.years[y]}"] = population.ogive(l50[:, y])
    quantities = {title: Quantity(v, {"length": data.lengths}) for title, v in curves.items()}
    return _panels(quantities, {title: title for title in curves})


def _length_figures(history: History) -> list[Figure]:
    data, result, fits = history.data, [], []
    for (source, season), shares in Predictions.of(history).shares.items():
        samples, family = data.samples[source].in_season(season), sample_family(source, history)
        fit = samples.fit_table(data.years[samples.year], data.lengths, shares, family)
        fits.append(fit.assign(source=f"{source.capitalize()}, {season}"))
        result.append(
            Figure(
                f"lengths_{source}_{season}",
                f"Lengths of males in the {source}, in {season}",
                compositions.HOW_TO_READ_FIT,
                fit,
                compositions.plot_composition_fit,
            )
        )
    if fits:
        result.append(
            Figure(
                "length_residuals",
                "Residuals of the length samples",
                compositions.HOW_TO_READ_RESIDUALS,
                pd.concat(fits, ignore_index=True),
                compositions.plot_composition_residuals,
            )
        )
    return result
