"""Harvest rules. A rule is a function from what the manager knows to a catch, with its own limits.

A fixed catch, a multiple of F, each built-in rule and a user's function are all rules, and a cap
wraps one. `advise` and `evaluate` call them alike, and differ only in what the manager knows.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from pandalus.advice.knowledge import Knowledge
from pandalus.advice.naming import amount, rounded_catch
from pandalus.arrays import Array, BoolArray
from pandalus.errors import InputError
from pandalus.inputs.settings import Integer, Number, Positive, Section
from pandalus.models.status import MsyReferencePoints, ReferencePoint
from pandalus.models.surveys import Surveys
from pandalus.models.wording import percent

Percentile = Annotated[Number, Field(ge=1, le=50)]
_INDEX_TRIGGER = 0.5


@dataclass(frozen=True)
class Stock:
    """What a rule takes its defaults and its words from."""

    surveys: Surveys
    # Those of the model that assesses the stock, which is not built unless a rule needs it.
    reference_points: Callable[[], Sequence[ReferencePoint]]

    def level(self, name: str) -> float:
        points = (*MsyReferencePoints().points(), *self.reference_points())
        return {point.name: point.level for point in points}[name]

    def label(self, name: str) -> str:
        """A run's reference points may stand in for those of MSY, under other names."""
        return {p.name: p.label for p in self.reference_points()}.get(name, name.title())


class Rule(Section):
    reads_data: ClassVar[bool] = True
    target: Positive = 1.0  # how hard it fishes, which a search for the highest safe level changes

    @abstractmethod
    def __call__(self, seen: Knowledge) -> Array | float:
        """The catch for the year `seen.year`."""

    def sees_below_trigger(self, seen: Knowledge) -> BoolArray | bool:
        """Whether the rule, once called, has seen a stock so low that no cap may hold it back."""
        return False

    @property
    def may_assess(self) -> bool:
        """Whether it may ask for an assessment."""
        return self.reads_data

    @property
    def limits(self) -> dict[str, float]:
        """Its own limits, by the names of the reference points that they replace in its risks."""
        return self.model_dump(include={"blim", "btrigger", "flim"}, exclude_none=True)

    def applied_to(self, stock: Stock) -> Self:
        """The rule with every default filled in."""
        return self

    def describe(self, stock: Stock) -> list[str]:
        return []

    def describe_status(self, b_bmsy: Array, year: int) -> list[str]:
        """The stock at the start of the advice year in the rule's own terms, if it has any."""
        return []


def checked_catch(name: str, year: int, catch: Array) -> Array:
    if not (np.isfinite(catch) & (catch >= 0)).all():
        raise InputError(
            f"For {year}, the rule '{name}' gave a catch that is negative or no number. "
            "Make it return zero or more."
        )
    return catch


class FixedCatch(Rule):
    """The catches of the first years, and then the target in every later one."""

    reads_data = False
    target: float
    early: dict[int, float] = {}

    @classmethod
    def of(cls, catches: Sequence[float], first_year: int) -> Self:
        return cls(target=catches[-1], early=dict(enumerate(catches[:-1], first_year)))

    def __call__(self, seen: Knowledge) -> float:
        return self.early.get(seen.year, self.target)


class MultipleOfF(Rule):
    """The median catch at a multiple of Fmsy, or of the current F."""

    target: float
    of_current: bool = False

    def __call__(self, seen: Knowledge) -> Array:
        if self.of_current:
            return seen.estimate.catch_at_current_f(self.target)
        return seen.catch_at(self.target)


class AssessmentRule(Rule):
    """Sets F from the assessed B/Bmsy. Limits that are not set are those of that assessment."""

    key: ClassVar[str]  # under which its settings are given
    closes_along_a_line: ClassVar[bool] = False  # from Btrigger to Blim, which must then differ
    blim: Positive | None = None
    btrigger: Positive | None = None

    def biomass(self, seen: Knowledge) -> Array:
        """The B/Bmsy by which it judges the stock."""
        return seen.b_bmsy()

    def sees_below_trigger(self, seen: Knowledge) -> BoolArray:
        return self.biomass(seen) < self.limits["btrigger"]

    def applied_to(self, stock: Stock) -> Self:
        blim, btrigger = self.blim or stock.level("blim"), self.btrigger or stock.level("btrigger")
        if blim > btrigger or (blim == btrigger and self.closes_along_a_line):
            raise InputError(
                f"In the {self.key} rule, blim ({blim:g}) must be below btrigger ({btrigger:g}). "
                f"Set {self.key}.blim or {self.key}.btrigger."
            )
        return self.replace(blim=blim, btrigger=btrigger)

    def describe(self, stock: Stock) -> list[str]:
        bmsy, fmsy = stock.label("bmsy"), stock.label("fmsy")
        target = fmsy if self.target == 1 else f"{self.target:g} {fmsy}"
        return [self._describe(target, f"{self.blim:g} {bmsy}", f"{self.btrigger:g} {bmsy}")]

    @abstractmethod
    def _describe(self, target: str, blim: str, btrigger: str) -> str: ...

    def _share_of_trigger(self, seen: Knowledge) -> Array:
        return np.minimum(1.0, self.biomass(seen) / self.limits["btrigger"])

    def _share_of_line(self, seen: Knowledge) -> Array:
        """Where the stock stands, from 0 at Blim to 1 at Btrigger."""
        blim, btrigger = self.limits["blim"], self.limits["btrigger"]
        return np.clip((self.biomass(seen) - blim) / (btrigger - blim), 0, 1)


class IcesRule(AssessmentRule):
    """ICES's rule for production models: F = target min(1, B / Btrigger), and zero below Blim."""

    key = "ices"
    fish_below_blim: bool = False  # if so, F follows the same line down to an empty stock
    percentile: Percentile = 35  # of the catch at that F
    biomass_percentile: Percentile = 50
    f_percentile: Percentile = 50  # below 50, F is lowered for the uncertainty of F/Fmsy

    def biomass(self, seen: Knowledge) -> Array:
        return seen.b_bmsy(self.biomass_percentile)

    def __call__(self, seen: Knowledge) -> Array:
        is_open = (self.biomass(seen) >= self.limits["blim"]) | self.fish_below_blim
        f_fmsy = is_open * self.target * self._share_of_trigger(seen)
        return seen.catch_at(f_fmsy, self.percentile, self.f_percentile)

    def _describe(self, target: str, blim: str, btrigger: str) -> str:
        def level(percentile: float) -> str:
            return "the median" if percentile == 50 else f"percentile {percentile:g}"

        closing = "with no closure" if self.fish_below_blim else "and not at all"
        scaling = (
            " As in SPiCT, one factor scales every draw's current F, so that the risk of "
            f"exceeding the rule's F is {self.f_percentile:g}%."
        )
        return (
            f"The ICES rule fishes at {target}, less in proportion below {btrigger} {closing} "
            f"below {blim}, judged at {level(self.biomass_percentile)} of the stock. Its advice "
            f"is {level(self.percentile)} of the catch at that F."
            f"{scaling if self.f_percentile < 50 else ''}"
        )


class IcesMsyRule(AssessmentRule):
    """ICES's rule for full assessments, which looks at the stock that is left after the catch."""

    key = "ices-msy"

    def __call__(self, seen: Knowledge) -> Array:
        catch = seen.catch_at(self.target * self._share_of_trigger(seen))
        return seen.catch_leaving(self.limits["blim"], at_most=catch)

    def _describe(self, target: str, blim: str, btrigger: str) -> str:
        return (
            f"The ICES MSY rule fishes at {target}, and less in proportion below {btrigger}, "
            "judged at the median of the stock. Its advice is the median catch at that F. If that "
            f"would leave the median stock below {blim}, it is the catch that leaves it there, "
            "with a risk of 50%, or zero if none does."
        )


class NafoRule(AssessmentRule):
    """F rises from zero at Blim to the target at Btrigger, along a line or an edge of the leaf."""

    key = "nafo"
    closes_along_a_line = True
    btrigger: Positive = 0.75
    target: Positive = 0.85
    flim: Positive = 1.0  # it sets no catch: the rule's risk of overfishing is measured against it
    # 0.5 is the line; 0.75 and 0.25 are the lower and upper edges.
    h: Number = Field(default=0.5, gt=0, lt=1)

    def __call__(self, seen: Knowledge) -> Array:
        x, h = self._share_of_line(seen), self.h
        return seen.catch_at(self.target * (x * (1 - h) / (x * (1 - h) + h * (1 - x))))

    def _describe(self, target: str, blim: str, btrigger: str) -> str:
        return (
            f"The NAFO rule fishes at {target} above {btrigger}, falling to zero at {blim} "
            f"(h = {self.h:g}), judged at the median of the stock. Its advice is the median catch "
            "at that F."
        )


class DfoRule(AssessmentRule):
    """Canada's provisional rule, with its critical, cautious and healthy zones."""

    key = "dfo"
    closes_along_a_line = True
    blim: Positive = 0.4  # the limit reference point
    btrigger: Positive = 0.8  # the upper stock reference

    def __call__(self, seen: Knowledge) -> Array:
        return seen.catch_at(self.target * self._share_of_line(seen))

    def _describe(self, target: str, blim: str, btrigger: str) -> str:
        return (
            f"The DFO rule fishes at {target} in the healthy zone, above the upper stock "
            f"reference of {btrigger}. In the cautious zone F falls in a line to zero at the "
            f"limit reference point of {blim}, and in the critical zone below it there is no "
            "fishing. It is judged at the median of the stock, and advises the median catch."
        )

    def describe_status(self, b_bmsy: Array, year: int) -> list[str]:
        zones, edges = ("critical", "cautious", "healthy"), [self.blim, self.btrigger]
        b_bmsy = np.nan_to_num(b_bmsy)
        shares = np.bincount(np.digitize(b_bmsy, edges), minlength=3) / len(b_bmsy)
        chances = ", ".join(f"{zone} {percent(p)}" for zone, p in zip(zones, shares, strict=True))
        zone = zones[np.digitize(np.median(b_bmsy), edges)]
        return [f"At the start of {year} the stock is in DFO's {zone} zone (chances: {chances})."]


class IndexRule(Rule):
    """The catch follows an index, so it needs no assessment and no Fmsy.

    Levels of the index are ratios to its mean in the fitted years, and the target is a multiple
    of the mean catch of those years.
    """

    name: str | None = None  # of the index; by default the one with the latest value
    years: Integer = Field(default=3, ge=1)  # how many of its last values are averaged
    limit: Number = Field(default=0.3, ge=0)
    trigger: Positive = _INDEX_TRIGGER

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.limit >= self.trigger:
            raise ValueError(
                f"The limit ({self.limit:g}) must be below the trigger ({self.trigger:g}). "
                "Set index.limit or index.trigger."
            )
        return self

    @property
    def may_assess(self) -> bool:
        return False

    def __call__(self, seen: Knowledge) -> Array:
        level = seen.index(self.name, self.years)
        share = np.clip((level - self.limit) / (self.trigger - self.limit), 0, 1)
        return np.asarray(self.target * seen.mean_catch(self.name) * level * share)

    def sees_below_trigger(self, seen: Knowledge) -> BoolArray:
        return seen.index(self.name, self.years) < self.trigger

    def applied_to(self, stock: Stock) -> Self:
        return self.replace(name=stock.surveys.choose(self.name))

    def describe(self, stock: Stock) -> list[str]:
        surveys, name = stock.surveys, stock.surveys.choose(self.name)
        recent = "last value" if self.years == 1 else f"last {self.years} values"
        catch = f"{rounded_catch(self.target * surveys.mean_catch(name))} {surveys.model.unit}"
        rescaled = " Its values are first corrected for the fitted changes in its catchability."
        return [
            f"The index rule follows the {recent} of {name}. At that index's mean in the fitted "
            f"years it advises {catch.strip()}, and otherwise in proportion. Below "
            f"{self.trigger:g} times that mean it cuts further, to zero at {self.limit:g}."
            f"{rescaled if surveys.is_rescaled(name) else ''}"
        ]


class UserLimits(Section):
    """What a user's function may carry as its attribute `limits`."""

    blim: Positive | None = None
    btrigger: Positive | None = None
    flim: Positive | None = None
    trigger: Positive = _INDEX_TRIGGER  # of an index


class UserRule(UserLimits, Rule):
    """A user's function. Its target is a factor on its catches."""

    name: str
    function: Callable[[Knowledge], Any]
    stock_level: Callable[[str], float] | None = None

    def __call__(self, seen: Knowledge) -> Array:
        try:
            advice = self.function(seen)
        except ValueError as error:
            if "truth value of an array" not in str(error):
                raise
            raise InputError(
                f"The rule '{self.name}' tests an array with `if`, `min` or `max`. It is given "
                "all replicates at once: use numpy.where, numpy.minimum or numpy.clip."
            ) from error
        try:
            return self.target * np.full(len(seen.last_advice), advice, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"The rule '{self.name}' must return one catch, or one for each replicate."
            ) from None

    def sees_below_trigger(self, seen: Knowledge) -> BoolArray | bool:
        """Whether the lowest B/Bmsy that it read, or else the lowest index, is under a trigger."""
        levels, trigger = seen.indices_read, self.trigger
        if seen.is_assessed:
            assert self.stock_level
            levels = seen.biomass_read or [seen.b_bmsy()]
            trigger = self.btrigger or self.stock_level("btrigger")
        return np.asarray(sum(level < trigger for level in levels)) > 0

    def applied_to(self, stock: Stock) -> Self:
        return self.replace(stock_level=stock.level)

    def describe(self, stock: Stock) -> list[str]:
        scaled = f"The catches of the rule {self.name} are multiplied by {amount(self.target)}."
        return [] if self.target == 1 else [scaled]


@dataclass(frozen=True)
class Cap:
    """The most that a rule's advice may rise and fall at a time, as shares of the last."""

    up: float | None
    down: float | None

    def around(self, rule: Rule) -> Rule:
        """The rule under this cap. A fixed catch is never capped."""
        return _Capped(rule=rule, cap=self) if self.down and rule.reads_data else rule

    def describe(self) -> list[str]:
        if not self.down:
            return []
        change = f"falls by at most {100 * self.down:g}%"
        if self.up == self.down:
            change = f"changes by at most {100 * self.down:g}%"
        elif self.up:
            change = f"rises by at most {100 * self.up:g}% and {change}"
        return [
            f"A rule's advice {change} at a time, unless the stock is seen below the rule's "
            "trigger, or the fishery closes or was closed. Other options are never capped."
        ]


class _Capped(Rule):
    rule: Rule
    cap: Cap

    def __call__(self, seen: Knowledge) -> Array:
        last = seen.last_advice.copy()  # a user's function may write to it
        wanted, up, down = self.rule(seen), self.cap.up, self.cap.down or 1
        holds = (wanted > 0) & (last > 0) & ~np.asarray(self.rule.sees_below_trigger(seen))
        capped = np.clip(wanted, (1 - down) * last, (1 + up) * last if up else None)
        return np.where(holds, capped, wanted)

    @property
    def may_assess(self) -> bool:
        return self.rule.may_assess

    @property
    def limits(self) -> dict[str, float]:
        return self.rule.limits

    def describe_status(self, b_bmsy: Array, year: int) -> list[str]:
        return self.rule.describe_status(b_bmsy, year)
