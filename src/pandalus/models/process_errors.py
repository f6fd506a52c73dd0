"""The yearly deviations from a model's own curve, and what the last of them mean for advice."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from pandalus.arrays import Array, BoolArray
from pandalus.inputs.settings import Integer, Section
from pandalus.models.draws import Quantity
from pandalus.models.status import Caveat
from pandalus.models.wording import interval

QUANTITY = "process_error"
_CHANCE = 0.05  # a recent mean that the model gives less often than this is a doubt


class ProjectionSettings(Section):
    """The settings under [projection] of every model with advice. None touches the fit."""

    # "recent" centres future process errors on each draw's own mean over the last years.
    productivity: Literal["long_term", "recent"] = "long_term"
    recent_years: Integer = Field(default=8, ge=1)
    # An option at a multiple of F is one catch for all draws, or each draw is fished at its own F.
    f: Literal["quota", "per_draw"] = "quota"


@dataclass(frozen=True)
class ProcessErrors:
    """Deviations on the log scale, by draw and year, with what the model expects of them."""

    subject: str  # what deviates: "production" or "recruitment"
    yearly: Quantity
    last_informed: int  # later deviations are drawn from their prior, since no data have seen them
    settings: ProjectionSettings
    sd: Array
    autocorrelation: Array | float = 0.0
    long_term_mean: Array | float = 0.0  # of the deviations in a projection with the defaults

    @property
    def shift(self) -> Array | float:
        """What a projection adds to the mean of its deviations."""
        return self._recent_excess if self.settings.productivity == "recent" else 0.0

    @property
    def assumptions(self) -> tuple[str, ...]:
        if self.settings.productivity != "recent":
            return ()
        return (
            f"Future process errors of {self.subject} are centred on each draw's own mean of "
            f"{self._period}, which is {interval(self._recent_mean)} on the log scale. The "
            "reference points stay as fitted.",
        )

    @property
    def caveats(self) -> list[Caveat]:
        if self.settings.productivity == "recent" or not self.chance_of_recent_mean < _CHANCE:
            return []
        sentence = (
            f"In {self._period} {self.subject} was clearly below what the model expects: the "
            f"process errors average {interval(self._recent_mean)} on the log scale. Projections "
            "take it to recover, and so may be far too hopeful."
        )
        remedy = (
            'Set productivity = "recent" under [projection], or advise with --set '
            "projection.productivity=recent, which needs no new fit."
        )
        return [Caveat("recent_productivity", sentence, remedy)]

    @property
    def chance_of_recent_mean(self) -> float:
        """The posterior predictive probability of a mean as low as that of the recent years."""
        if not (self.sd > 0).all():
            return np.nan
        count = int(self._is_recent.sum())
        lags = np.arange(1, count)
        # The variance of the mean of an AR(1) series, over the variance of one value.
        correlations = np.reshape(self.autocorrelation, (-1, 1)) ** lags
        share = (1 + 2 * correlations @ (1 - lags / count)) / count
        return float(special.ndtr(self._recent_excess / (self.sd * np.sqrt(share))).mean())

    @property
    def _is_recent(self) -> BoolArray:
        years = self.yearly.years
        last = np.clip(self.last_informed, years[0], years[-1])
        return np.asarray((years <= last) & (years > last - self.settings.recent_years))

    @property
    def _recent_mean(self) -> Array:
        return self.yearly.values[:, self._is_recent].mean(axis=1)

    @property
    def _recent_excess(self) -> Array:
        return self._recent_mean - self.long_term_mean

    @property
    def _period(self) -> str:
        years = self.yearly.years[self._is_recent]
        return f"{years[0]} to {years[-1]}" if len(years) > 1 else str(years[0])
