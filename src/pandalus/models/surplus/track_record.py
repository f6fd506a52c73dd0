"""Where full assessments of real stocks have stood, given a result of the default model.

The log of the assessed B/Bmsy is Student's t around the posterior median of log B/Bmsy less a bias,
and its scale adds the model's own error to the posterior SD. docs/real-stocks.md has the evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pandalus.arrays import Array
from pandalus.models.base import ResultTable
from pandalus.models.draws import Draws, Quantity
from pandalus.models.status import ReferencePoint
from pandalus.models.surplus.defaults import is_default, with_default_priors
from pandalus.models.surplus.settings import Priors, Production, SurplusSettings
from pandalus.models.wording import listing, number, percent

DEGREES_OF_FREEDOM = 5
STOCKS = 132  # in the panel that gave the constants
_ON_THE_STOCK = ("MSY", "Fmsy", "r", "K", "P1", "sigma_process")


@dataclass(frozen=True)
class Record:
    """Its methods take the posterior's median and SD of log B/Bmsy."""

    bias: float
    model_error: float

    def centre_and_scale(self, median: Array, sd: Array) -> tuple[Array, Array]:
        return median - self.bias, np.hypot(sd, self.model_error)

    def quantile(self, median: Array, sd: Array, probability: float) -> Array:
        centre, scale = self.centre_and_scale(median, sd)
        return np.exp(centre + scale * special.stdtrit(DEGREES_OF_FREEDOM, probability))

    def risk_below(self, median: Array, sd: Array, level: float) -> Array:
        centre, scale = self.centre_and_scale(median, sd)
        return special.stdtr(DEGREES_OF_FREEDOM, (np.log(level) - centre) / scale)


MEASURED = Record(bias=0.14, model_error=0.25)  # scripts/real_stocks.py prints these


def applies(settings: SurplusSettings, catches: pd.Series) -> bool:
    """Whether the stock's dynamics and their priors are those that the record was measured for."""
    production = settings.production
    if production.shape == 2:
        production = production.replace(shape="schaefer")
    if (
        production != Production()
        or settings.predator
        or settings.sampling.prior_only
        or settings.priors.b_bmsy
        or getattr(settings, "covariates", None)
        # A catchability that is known tells the stock's size, as a prior on K would.
        or any(index.q and index.q.is_proper for index in settings.indices.values())
        or not catches.max() > 0
    ):
        return False
    usual = with_default_priors(settings.replace(priors=Priors()), catches)
    return all(is_default(getattr(settings.priors, p), getattr(usual, p)) for p in _ON_THE_STOCK)


def yearly_record(b_bmsy: Quantity, points: Sequence[ReferencePoint]) -> pd.DataFrame:
    logs = np.log(b_bmsy.values)
    median, sd = np.median(logs, axis=0), logs.std(axis=0)
    quantiles = {f"q{p:02}": MEASURED.quantile(median, sd, p / 100) for p in (5, 50, 95)}
    risks = {point.column: MEASURED.risk_below(median, sd, point.level) for point in points}
    return pd.DataFrame({"year": b_bmsy.years, **quantiles, **risks})


def notes(settings: SurplusSettings, catches: pd.Series, draws: Draws) -> list[str]:
    if not applies(settings, catches):
        return []
    points = _biomass_points(settings)
    last = yearly_record(draws["b_bmsy"], points).iloc[-1]
    low, median, high = (
        f"{value:.2f}" if 0.01 <= value < 10 else number(value, 2)
        for value in last[["q05", "q50", "q95"]]
    )
    risks = listing(f"{percent(last[point.column])} below {point.label}" for point in points)
    return [
        f"By the track record, a full assessment would put B/Bmsy in {last['year']:.0f} at "
        f"{median} (90% interval {low} to {high}), with a risk of {risks}; this rests on {STOCKS} "
        "real stocks whose survey was simulated, so it is a best case."
    ]


def result_tables(settings: SurplusSettings, catches: pd.Series, draws: Draws) -> list[ResultTable]:
    if not applies(settings, catches):
        return []
    caption = (
        f"B/Bmsy, allowing for the default model's error on {STOCKS} stocks of the RAM Legacy "
        "database. Their surveys were simulated from the assessed biomass, so this is a best case."
    )
    frame = yearly_record(draws["b_bmsy"], _biomass_points(settings))
    return [ResultTable("track_record", "Track record", caption, frame, in_report=False)]


def _biomass_points(settings: SurplusSettings) -> list[ReferencePoint]:
    return [point for point in settings.reference_points.points() if point.quantity == "b_bmsy"]
