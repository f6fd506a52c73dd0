"""Harvest control rules. A rule sets one catch for all draws: a manager does not know the state."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from pandalus.arrays import Array
from pandalus.inputs.settings import Number, Positive, Section

CatchAt = Callable[[float], Array]  # each draw's catch at a multiple of its own Fmsy
Percentile = Annotated[Number, Field(ge=1, le=50)]


class IcesRule(Section):
    """F = Fmsy min(1, B / Btrigger), and zero below Blim. Unset limits are the run's own."""

    blim: Positive | None = None
    btrigger: Positive | None = None
    percentile: Percentile = 35  # of the catch at that F
    biomass_percentile: Percentile = 50
    f_percentile: Percentile = 50  # below 50, F is lowered for the uncertainty of F/Fmsy

    def catch(self, b_bmsy: Array, catch_at: CatchAt) -> float:
        assert self.blim and self.btrigger
        biomass = np.percentile(b_bmsy, self.biomass_percentile)
        if biomass < self.blim:
            return 0.0
        f_fmsy = min(1.0, biomass / self.btrigger)
        if self.f_percentile < 50:
            # For a given catch, F/Fmsy is inverse to the catch at Fmsy, so this is the median of
            # F/Fmsy over its cautious percentile.
            cautious, median = np.percentile(catch_at(1.0), [self.f_percentile, 50])
            f_fmsy *= cautious / median if median > 0 else 0.0
        return float(np.percentile(catch_at(f_fmsy), self.percentile))

    def describe(self) -> str:
        def level(percentile: float) -> str:
            return "the median" if percentile == 50 else f"percentile {percentile:g}"

        lowered = f", lowered to {level(self.f_percentile)}" if self.f_percentile < 50 else ""
        return (
            f"The ICES rule fishes at Fmsy{lowered}, less in proportion below {self.btrigger:g} "
            f"Bmsy and not at all below {self.blim:g} Bmsy, judged at "
            f"{level(self.biomass_percentile)} of B/Bmsy. Its advice is {level(self.percentile)} "
            "of the catch at that F."
        )


class NafoRule(Section):
    """F rises from zero at Blim to the target at Btrigger, along a line or an edge of the leaf."""

    blim: Positive | None = None
    btrigger: Positive = 0.75
    target: Positive = 0.85  # times Fmsy
    h: Number = Field(
        default=0.5, gt=0, lt=1
    )  # 0.5 is the line; 0.75 and 0.25 the lower and upper edges

    def catch(self, b_bmsy: Array, catch_at: CatchAt) -> float:
        assert self.blim
        x = np.clip((np.median(b_bmsy) - self.blim) / (self.btrigger - self.blim), 0, 1)
        share = x * (1 - self.h) / (x * (1 - self.h) + self.h * (1 - x))
        return float(np.median(catch_at(self.target * share)))

    def describe(self) -> str:
        return (
            f"The NAFO rule fishes at {self.target:g} Fmsy above {self.btrigger:g} Bmsy, falling "
            f"to zero at {self.blim:g} Bmsy (h = {self.h:g}), judged at the median of B/Bmsy. Its "
            "advice is the median catch at that F."
        )
