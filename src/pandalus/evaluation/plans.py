"""Every kind of rule in the one form that the loop runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from pandalus.advice.naming import amount
from pandalus.advice.rules import HarvestRule
from pandalus.arrays import Array, BoolArray
from pandalus.errors import InputError
from pandalus.evaluation.index_rule import IndexRule
from pandalus.evaluation.manager import View
from pandalus.evaluation.truth import Truth
from pandalus.models.status import ReferencePoint

R = TypeVar("R", HarvestRule, IndexRule)


class Plan(ABC):
    looks: ClassVar[bool] = True  # at the data
    may_assess: ClassVar[bool] = True

    @abstractmethod
    def catch(self, seen: View) -> Array | float: ...

    @abstractmethod
    def is_healthy(self, seen: View) -> BoolArray | bool:
        """Whether the stock is seen at or above the trigger, so that a cap on change holds."""

    @property
    @abstractmethod
    def target(self) -> float: ...

    @abstractmethod
    def with_target(self, target: float) -> Self: ...

    def describe(self) -> list[str]:
        return []


@dataclass(frozen=True)
class FixedPlan(Plan):
    catches: Sequence[float]  # the last one repeats
    first_year: int
    looks = may_assess = False

    def catch(self, seen: View) -> float:
        return self.catches[min(seen.year - self.first_year, len(self.catches) - 1)]

    def is_healthy(self, seen: View) -> bool:
        return True

    @property
    def target(self) -> float:
        return self.catches[-1]

    def with_target(self, target: float) -> Self:
        return replace(self, catches=[target])


@dataclass(frozen=True)
class _RulePlan(Plan, Generic[R]):
    rule: R

    @property
    def target(self) -> float:
        return self.rule.target

    def with_target(self, target: float) -> Self:
        return replace(self, rule=self.rule.replace(target=target))


@dataclass(frozen=True)
class AssessmentPlan(_RulePlan[HarvestRule]):
    points: Sequence[ReferencePoint]  # of the model that assesses the stock

    def catch(self, seen: View) -> Array:
        return self.rule.catch(seen)

    def is_healthy(self, seen: View) -> BoolArray:
        assert self.rule.btrigger
        return self.rule.biomass(seen) >= self.rule.btrigger

    def describe(self) -> list[str]:
        return [self.rule.describe(self.points)]


@dataclass(frozen=True)
class IndexPlan(_RulePlan[IndexRule]):
    mean_catch: float
    unit: str
    may_assess = False

    @classmethod
    def of(cls, rule: IndexRule, truth: Truth) -> Self:
        name = truth.index_name(rule.name)
        mean_catch = truth.model.yearly_catch.reindex(truth.fitted_indices[name].index).mean()
        if not mean_catch > 0:
            raise InputError(
                f"No catch is known in the years of the index '{name}', so the index rule has no "
                "scale. Set index.name to another, or give catches."
            )
        return cls(rule.replace(name=name), float(mean_catch), truth.model.unit)

    def catch(self, seen: View) -> Array:
        return self.rule.catch(seen.index(self.rule.name, self.rule.years), self.mean_catch)

    def is_healthy(self, seen: View) -> BoolArray:
        return seen.index(self.rule.name, self.rule.years) >= self.rule.trigger

    def describe(self) -> list[str]:
        return [self.rule.describe(self.mean_catch, self.unit)]


@dataclass(frozen=True)
class OwnPlan(Plan):
    name: str
    function: Callable[[View], Any]
    btrigger: Callable[[], float]  # of the assessment, which the function may never ask for
    factor: float = 1.0

    def catch(self, seen: View) -> Array:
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
            return self.factor * np.full(len(seen.last_advice), advice, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"The rule '{self.name}' must return one catch, or one for each replicate."
            ) from None

    def is_healthy(self, seen: View) -> BoolArray | bool:
        return not seen.is_assessed or seen.b_bmsy() >= self.btrigger()

    @property
    def target(self) -> float:
        return self.factor

    def with_target(self, target: float) -> Self:
        return replace(self, factor=target)

    def describe(self) -> list[str]:
        scaled = f"The catches of the rule {self.name} are multiplied by {amount(self.factor)}."
        return [] if self.factor == 1 else [scaled]
