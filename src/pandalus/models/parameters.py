"""A scalar parameter with its prior: what the prior macros, the checks and the report need."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.families import FAMILIES
from pandalus.inputs.priors import Prior

POSITIVE = (0.0, math.inf)
UNIT_INTERVAL = (0.0, 1.0)
REAL = (-math.inf, math.inf)
_HUGE = 1e50
_GENTLE_SLOPE = 1.5


@dataclass(frozen=True)
class Parameter:
    """A scalar parameter. Its prior is truncated to its domain, and refused if it does not fit."""

    name: str  # of its quantity in the draws: "K", "q"
    prior: Prior
    meaning: str
    domain: tuple[float, float] = POSITIVE
    member: str | int | None = None  # its label within the quantity: "survey_1" of "q[survey_1]"
    number: int | None = None  # its place there, from 1; Stan sees q_1 and never the user's label
    may_be_improper: bool = False
    may_be_zero: bool = False  # whether it can be fixed at the lower end of its domain
    # Whether it follows from the others, as a later state does. Its prior is then a further source
    # of information, whose density is for its logarithm.
    is_derived: bool = False

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise InputError(f"The prior of {self.label}, {self.prior}, is impossible: {problem}.")

    @property
    def label(self) -> str:
        return self.name if self.member is None else f"{self.name}[{self.member}]"

    @property
    def stan(self) -> str:
        return self.name if self.number is None else f"{self.name}_{self.number}"

    @property
    def is_fixed(self) -> bool:
        return self.prior.is_fixed

    @property
    def bounds(self) -> tuple[float, float]:
        lower, upper = self.prior.support
        return max(lower, self.domain[0]), min(upper, self.domain[1])

    def quantile(self, probability: ArrayLike) -> Array:
        """The quantiles of a proper prior, truncated to its bounds."""
        p = np.asarray(probability, dtype=float)
        if self.is_fixed:
            return np.full_like(p, self.prior["value"])
        below, above = self._cumulative_bounds()
        with np.errstate(all="ignore"):
            return self.prior.distribution().ppf(below + p * (above - below))

    def density(self, values: ArrayLike) -> Array:
        """The density of a proper prior, truncated to its bounds."""
        x = np.asarray(values, dtype=float)
        below, above = self._cumulative_bounds()
        inside = (x >= self.bounds[0]) & (x <= self.bounds[1])
        return np.where(inside, np.exp(self.prior.log_density(x)) / (above - below), 0.0)

    def start(self, rng: np.random.Generator, guess: float | None = None) -> float:
        """A value for one chain to start from: near the guess, if the prior allows it."""
        lowest, *middle, highest = self._prior_quantiles
        if guess is None and middle[-1] < _HUGE:
            return float(np.interp(rng.uniform(), np.linspace(0, 1, len(middle)), middle))
        value = (1.0 if guess is None else guess) * rng.lognormal(0, 0.2)
        lower, upper = self.bounds
        if value <= lower:
            value = min(lower + 0.1 * abs(lower), lowest)
        elif value >= upper:
            value = max(upper - 0.1 * abs(upper), highest)
        nearest = float(np.clip(value, lowest, highest))
        is_allowed = value == nearest or self._is_vague_between(value, nearest)
        return float(value) if is_allowed else nearest

    def guess_from(self, usual: Prior | None) -> float | None:
        """The median of its usual prior, where its own is vague and centred somewhere else."""
        if usual is None or usual == self.prior or not (usual.is_proper and self.prior.is_proper):
            return None
        median = float(replace(self, prior=usual).quantile(0.5))
        nearest = float(np.clip(median, self._prior_quantiles[1], self._prior_quantiles[-2]))
        return median if nearest != median and self._is_vague_between(median, nearest) else None

    def _is_vague_between(self, far: float, near: float) -> bool:
        """Whether the prior falls away too gently from `near` to `far` to overrule the data.

        uniform(0, 1000) has 98% of its weight above 20, yet says nothing against 0.001. On the log
        scale its log density has a slope of 1; the tail of a prior that means something is steeper.
        """
        if not (far * near > 0 and self.bounds[0] < far < self.bounds[1]):
            return False
        logs = np.log(np.abs([far, near]))
        at_far, at_near = self.prior.log_density([far, near]) + logs
        return bool(at_near - at_far < max(1, _GENTLE_SLOPE * abs(logs[0] - logs[1])))

    def stan_data(self) -> dict[str, float]:
        if self.is_fixed:
            return {self.stan: self.prior["value"]}
        numbers = dict(self.prior.arguments)
        for side, bound in zip(("lower", "upper"), self.bounds, strict=True):
            if side in numbers:
                numbers[side] = bound
        return {f"{self.stan}_{name}": value for name, value in numbers.items()}

    def stan_bound(self, side: str) -> str | None:
        """The 'lower' or 'upper' bound in Stan: a datum if the user gave it, else a constant."""
        if side in dict(self.prior.arguments):
            return f"{self.stan}_{side}"
        bound = self.bounds[side == "upper"]
        return f"{bound:g}" if math.isfinite(bound) else None

    def stan_density(self) -> str:
        return FAMILIES[self.prior.family].stan.format(x=self.stan)

    @cached_property
    def _prior_quantiles(self) -> Array:
        if not self.prior.is_proper:
            return np.array([self.bounds[0], 1.0, self.bounds[1]])
        # A vague gamma prior has quantiles beyond what a float holds.
        return np.minimum(self.quantile([0.02, 0.3, 0.4, 0.5, 0.6, 0.7, 0.98]), _HUGE)

    def _cumulative_bounds(self) -> Array:
        with np.errstate(all="ignore"):
            return self.prior.distribution().cdf(self.bounds)

    def _problem(self) -> str | None:
        lower, upper = self.domain
        rule = f"{self.label} must be above {lower:g}"
        rule += f" and below {upper:g}" if math.isfinite(upper) else ""
        if self.is_fixed:
            value = self.prior["value"]
            return None if lower < value < upper or (self.may_be_zero and value == lower) else rule
        if not self.prior.is_proper:
            return None if self.may_be_improper else "it is improper; give one such as loguniform"
        stated = dict(self.prior.arguments)
        if stated.get("lower", lower) < lower or stated.get("upper", upper) > upper:
            return rule
        below, above = self._cumulative_bounds()
        if not above - below > 1e-3:
            return f"almost all of it lies outside {self.bounds[0]:g} to {self.bounds[1]:g}"
        return None


def prior_data(parameters: Iterable[Parameter]) -> dict[str, float]:
    """The Stan data that the macro `priors.data` declares."""
    return {key: value for p in parameters for key, value in p.stan_data().items()}


def starting_values(
    parameters: Iterable[Parameter],
    rng: np.random.Generator,
    usual: Iterable[tuple[str, Prior | None]] = (),
    /,
    **guesses: float,
) -> dict[str, float]:
    """Starts for the parameters that `priors.declare` declares. Guesses go by Stan name.

    `usual` are the model's default priors by name. They guide a vague prior that has no guess.
    """
    defaults = dict(usual)
    return {
        p.stan: p.start(rng, guesses.get(p.stan, p.guess_from(defaults.get(p.name))))
        for p in parameters
        if not p.is_fixed
    }
