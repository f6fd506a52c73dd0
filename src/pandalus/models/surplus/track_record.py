"""Where full assessments of real stocks have stood, given a result of the default model.

The log of an assessed ratio is Student's t around the posterior median of its log less a bias, and
its scale adds the model's own error to the posterior SD. docs/real-stocks.md has the evidence.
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
from pandalus.models.surplus import priors as defaults
from pandalus.models.surplus.priors import counted
from pandalus.models.surplus.settings import Priors, Production, SurplusSettings, span_years
from pandalus.models.wording import listing, number, percent

DEGREES_OF_FREEDOM = 5
STOCKS = {"b_bmsy": 132, "f_fmsy": 62}  # in the panels that gave the constants
_ON_THE_STOCK = ("MSY", "Fmsy", "r", "K", "P1", "sigma_process")
_YEARS_KEPT = 5  # for which the years of a default prior on F/Fmsy may lag behind the data


@dataclass(frozen=True)
class Record:
    """The model's error in the log of a ratio. Methods take that log's posterior median and SD."""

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


# The script real_stocks.py prints these.
MEASURED = {"b_bmsy": Record(bias=0.02, model_error=0.19), "f_fmsy": Record(-0.14, 0.19)}
WITHOUT_F_PRIOR = {"b_bmsy": Record(bias=0.14, model_error=0.25)}  # the defaults of release 0.2


def records(settings: SurplusSettings, table: pd.DataFrame) -> dict[str, Record]:
    """The records by quantity, if this stock is modelled as those of the panels were."""
    production, priors = settings.production, settings.priors
    if production.shape == 2:
        production = production.replace(shape="schaefer")
    if (
        production != Production()
        or settings.predator
        or settings.sampling.prior_only
        or priors.b_bmsy
        or settings.covariates
        # A catchability that is known tells the stock's size, as a prior on K would.
        or any(index.q and index.q.is_proper for index in settings.indices.values())
        or not table["catch"].max() > 0
        or not all(_is_usual_fishing(settings, table, span) for span in priors.f_fmsy_spans)
    ):
        return {}
    bare = settings.replace(priors=Priors().replace(f_fmsy=priors.f_fmsy_spans))
    usual = defaults.with_default_priors(bare, table)
    if not all(defaults.is_default(getattr(priors, p), getattr(usual, p)) for p in _ON_THE_STOCK):
        return {}
    return MEASURED if priors.f_fmsy_spans else WITHOUT_F_PRIOR


def _is_usual_fishing(settings: SurplusSettings, table: pd.DataFrame, span: str) -> bool:
    """Whether this is the default prior on F/Fmsy, of today or of a few years ago."""
    latest = defaults.default_span(settings, table)
    if latest is None or not counted(span, table).any():
        return False
    own, usual = span_years(span), span_years(latest)
    return all(0 <= usual[end] - own[end] <= _YEARS_KEPT for end in (0, -1)) and (
        defaults.is_default(settings.priors.f_fmsy_spans[span], defaults.usual_fishing(span, table))
    )


def yearly_record(
    record: Record, ratio: Quantity, points: Sequence[ReferencePoint], prefix: str = ""
) -> pd.DataFrame:
    """Quantiles and risks by year. A ratio of zero, as F in a year with no catch, is certain."""
    is_zero = (ratio.values == 0).all(axis=0)
    logs = np.log(np.where(is_zero, 1.0, ratio.values))
    median, sd = np.where(is_zero, -np.inf, np.median(logs, axis=0)), logs.std(axis=0)
    columns = {f"{prefix}q{p:02}": record.quantile(median, sd, p / 100) for p in (5, 50, 95)}
    for point in points:
        below = record.risk_below(median, sd, point.level)
        columns[point.column] = below if point.side == "below" else 1 - below
    return pd.DataFrame({"year": ratio.years, **columns})


def notes(settings: SurplusSettings, table: pd.DataFrame, draws: Draws) -> list[str]:
    if (frame := _table(settings, table, draws)) is None:
        return []
    last = frame.iloc[-1]
    risks = listing(f"{percent(last[p.column])} below {p.label}" for p in _points(settings)[0])
    found = [
        f"By the track record, a full assessment would put B/Bmsy in {last['year']:.0f} at "
        f"{_interval(last)}, with a risk of {risks}; this rests on {STOCKS['b_bmsy']} real stocks "
        "whose survey was simulated, so it is a best case."
    ]
    if "f_q50" in frame:
        last = frame.set_index("year", drop=False).loc[table.dropna(subset="catch")["year"].max()]
        if last["f_q50"] > 0:
            found.append(
                f"It would put F/Fmsy in {last['year']:.0f} at {_interval(last, 'f_')}, with a "
                f"risk of {percent(last['p_above_fmsy'])} above Fmsy; this rests on "
                f"{STOCKS['f_fmsy']} real stocks with their own surveys."
            )
    return found


def result_tables(
    settings: SurplusSettings, table: pd.DataFrame, draws: Draws
) -> list[ResultTable]:
    if (frame := _table(settings, table, draws)) is None:
        return []
    caption = "The status, allowing for the default model's error on real stocks."
    return [ResultTable("track_record", "Track record", caption, frame, in_report=False)]


def _table(settings: SurplusSettings, table: pd.DataFrame, draws: Draws) -> pd.DataFrame | None:
    if not (own := records(settings, table)):
        return None
    biomass_points, fmsy = _points(settings)
    frame = yearly_record(own["b_bmsy"], draws["b_bmsy"], biomass_points)
    if "f_fmsy" in own:
        frame = frame.merge(yearly_record(own["f_fmsy"], draws["f_fmsy"], fmsy, "f_"), how="left")
    return frame


def _points(settings: SurplusSettings) -> tuple[list[ReferencePoint], list[ReferencePoint]]:
    """The reference points of biomass, and Fmsy."""
    points = settings.reference_points.points()
    return [p for p in points if p.quantity == "b_bmsy"], [p for p in points if p.name == "fmsy"]


def _interval(row: pd.Series, prefix: str = "") -> str:
    low, median, high = (
        f"{value:.2f}" if 0.01 <= value < 10 else number(value, 2)
        for value in row[[f"{prefix}q05", f"{prefix}q50", f"{prefix}q95"]]
    )
    return f"{median} (90% interval {low} to {high})"
