"""Harvest control rules. A rule sets one catch for all draws: a manager does not know the state."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from pandalus.advice.estimate import Estimate
from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.settings import Number, Positive, Section
from pandalus.models.status import MsyReferencePoints, ReferencePoint

Percentile = Annotated[Number, Field(ge=1, le=50)]


class HarvestRule(Section):
    """It reads an assessment. Limits that are not set are those of that assessment."""

    name: ClassVar[str]
    blim: Positive | None = None
    btrigger: Positive | None = None
    target: Positive = 1.0  # times Fmsy

    @abstractmethod
    def biomass(self, estimate: Estimate) -> Array:
        """The B/Bmsy by which it judges the stock."""

    @abstractmethod
    def catch(self, estimate: Estimate) -> Array: ...

    @abstractmethod
    def _describe(self, bmsy: str, fmsy: str) -> str: ...

    def describe(self, points: Sequence[ReferencePoint]) -> str:
        """In the words of the run, whose reference points may stand in for those of MSY."""
        labels = {point.name: point.label for point in points}
        return self._describe(labels.get("bmsy", "Bmsy"), labels.get("fmsy", "Fmsy"))

    def with_limits(self, points: Sequence[ReferencePoint]) -> Self:
        levels = {point.name: point.level for point in (*MsyReferencePoints().points(), *points)}
        blim, btrigger = self.blim or levels["blim"], self.btrigger or levels["btrigger"]
        if blim > btrigger or (blim == btrigger and isinstance(self, NafoRule)):
            raise InputError(
                f"In the {self.name} rule, blim ({blim:g}) must be below btrigger ({btrigger:g}). "
                f"Set {self.name}.blim or {self.name}.btrigger."
            )
        return self.replace(blim=blim, btrigger=btrigger)

    @property
    def limits(self) -> dict[str, float]:
        """By the names of the reference points that they replace in this rule's risks."""
        return self.model_dump(include={"blim", "btrigger", "flim"})


class IcesRule(HarvestRule):
    """F = target Fmsy min(1, B / Btrigger), and zero below Blim."""

    name = "ices"
    fish_below_blim: bool = False  # if so, F follows the same line down to an empty stock
    percentile: Percentile = 35  # of the catch at that F
    biomass_percentile: Percentile = 50
    f_percentile: Percentile = 50  # below 50, F is lowered for the uncertainty of F/Fmsy

    def biomass(self, estimate: Estimate) -> Array:
        return estimate.b_bmsy(self.biomass_percentile)

    def catch(self, estimate: Estimate) -> Array:
        assert self.blim and self.btrigger
        biomass = self.biomass(estimate)
        is_open = (biomass >= self.blim) | self.fish_below_blim
        f_fmsy = is_open * self.target * np.minimum(1.0, biomass / self.btrigger)
        if self.f_percentile < 50:
            # For a given catch, F/Fmsy is inverse to the catch at Fmsy, so this is the median of
            # F/Fmsy over its cautious percentile.
            cautious, median = estimate.catch_at(1.0, self.f_percentile), estimate.catch_at(1.0)
            f_fmsy = f_fmsy * cautious / np.where(median > 0, median, np.inf)
        return estimate.catch_at(f_fmsy, self.percentile)

    def _describe(self, bmsy: str, fmsy: str) -> str:
        def level(percentile: float) -> str:
            return "the median" if percentile == 50 else f"percentile {percentile:g}"

        target = fmsy if self.target == 1 else f"{self.target:g} {fmsy}"
        lowered = f", lowered to {level(self.f_percentile)}" if self.f_percentile < 50 else ""
        closing = "with no closure" if self.fish_below_blim else "and not at all"
        return (
            f"The ICES rule fishes at {target}{lowered}, less in proportion below "
            f"{self.btrigger:g} {bmsy} {closing} below {self.blim:g} {bmsy}, judged at "
            f"{level(self.biomass_percentile)} of the stock. Its advice is "
            f"{level(self.percentile)} of the catch at that F."
        )


class NafoRule(HarvestRule):
    """F rises from zero at Blim to the target at Btrigger, along a line or an edge of the leaf."""

    name = "nafo"
    btrigger: Positive = 0.75
    target: Positive = 0.85
    flim: Positive = 1.0  # it sets no catch: the rule's risk of overfishing is measured against it
    # 0.5 is the line; 0.75 and 0.25 are the lower and upper edges.
    h: Number = Field(default=0.5, gt=0, lt=1)

    def biomass(self, estimate: Estimate) -> Array:
        return estimate.b_bmsy()

    def catch(self, estimate: Estimate) -> Array:
        assert self.blim
        x = np.clip((self.biomass(estimate) - self.blim) / (self.btrigger - self.blim), 0, 1)
        share = x * (1 - self.h) / (x * (1 - self.h) + self.h * (1 - x))
        return estimate.catch_at(self.target * share)

    def _describe(self, bmsy: str, fmsy: str) -> str:
        return (
            f"The NAFO rule fishes at {self.target:g} {fmsy} above {self.btrigger:g} {bmsy}, "
            f"falling to zero at {self.blim:g} {bmsy} (h = {self.h:g}), judged at the median of "
            "the stock. Its advice is the median catch at that F."
        )
