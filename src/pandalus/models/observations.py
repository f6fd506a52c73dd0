"""A model's observations beside what each draw predicts for them."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pandalus.arrays import Array, IntArray


@dataclass(frozen=True)
class Observations:
    """One source of data, in order of year. Length samples have only this much: one term each."""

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


def normal_series(
    name: str, years: IntArray, observed: Array, mean: Array, sd: Array, is_index: bool = True
) -> Series:
    z = (observed - mean) / sd
    log_likelihood = -0.5 * z**2 - np.log(sd) - 0.5 * np.log(2 * np.pi)
    return Series(name, years, log_likelihood, observed, mean, special.ndtr(z), is_index)


def lognormal_series(
    name: str, years: IntArray, observed: Array, median: Array, sdlog: Array, is_index: bool = True
) -> Series:
    logs = normal_series(name, years, np.log(observed), np.log(median), sdlog)
    log_likelihood = logs.log_likelihood - logs.observed
    return Series(name, years, log_likelihood, observed, median, logs.below, is_index)
