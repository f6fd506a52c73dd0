"""A model's observations beside what each draw predicts for them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from pandalus.arrays import Array, IntArray

Replicate = Callable[[np.random.Generator], Array]  # new values, by draw and observation


@dataclass(frozen=True)
class Observations:
    """One source of data, in order of year."""

    name: str  # unique within the model
    years: IntArray
    log_likelihood: Array  # (draw, observation): density of the value as given, with its constants


@dataclass(frozen=True)
class Series(Observations):
    """Observations that are one number a year."""

    observed: Array  # (observation,)
    predicted: Array  # (draw, observation): the fitted value, before observation error
    below: Array  # (draw, observation): the chance that a replicate falls below the observation
    is_index: bool = True  # an index of the stock, and not a catch or a consumption
    replicate: Replicate | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Samples(Observations):
    """Length samples, each one term of the likelihood."""

    source: str  # "fishery" or a survey; the seasons of a fishery share it
    lengths: Array  # (class,): midpoints
    observed: Array  # (sample, class): shares
    fitted: Array  # (sample, class): the posterior mean of the expected shares
    effective_size: Array  # (sample,): of a simple random sample whose shares would vary as much


def indices_among(sources: Iterable[Observations]) -> list[Series]:
    return [source for source in sources if isinstance(source, Series) and source.is_index]


def normal_series(
    name: str, years: IntArray, observed: Array, mean: Array, sd: Array, is_index: bool = True
) -> Series:
    z = (observed - mean) / sd
    log_likelihood = -0.5 * z**2 - np.log(sd) - 0.5 * np.log(2 * np.pi)
    replicate = partial(_normal, mean, sd)
    return Series(name, years, log_likelihood, observed, mean, special.ndtr(z), is_index, replicate)


def lognormal_series(
    name: str, years: IntArray, observed: Array, median: Array, sdlog: Array, is_index: bool = True
) -> Series:
    logs = normal_series(name, years, np.log(observed), np.log(median), sdlog)
    log_likelihood = logs.log_likelihood - logs.observed
    replicate = partial(_lognormal, median, sdlog)
    return Series(name, years, log_likelihood, observed, median, logs.below, is_index, replicate)


def _normal(mean: Array, sd: Array, rng: np.random.Generator) -> Array:
    return rng.normal(mean, sd)


def _lognormal(median: Array, sdlog: Array, rng: np.random.Generator) -> Array:
    return rng.lognormal(np.log(median), sdlog)
