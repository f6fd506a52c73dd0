"""The population model in numpy, for all draws at once. Equation numbers are the paper's.

Arrays have the draw first and the length class last. Weights are in the unit of the catch.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import special

from pandalus.arrays import Array
from pandalus.models import biology
from pandalus.models.length.settings import LengthSettings
from pandalus.models.length.units import grams_in


def truncated_normal_shares(mean: Array, sd: Array, edges: Array) -> Array:
    """The result has one more axis than `mean`: the class.

    The smaller tail keeps its precision for a mean outside the classes. From 30 SDs outside, the
    end class holds everything, so the mean stops there and nothing underflows.
    """
    centre = np.clip(mean, edges[0] - 30 * sd, edges[-1] + 30 * sd)[..., None]
    side = np.where(centre < edges.mean(), 1.0, -1.0)
    tails = special.ndtr(side * (centre - edges) / sd[..., None])
    return np.abs(np.diff(tails) / (tails[..., -1:] - tails[..., :1]))


def probit_curve(lengths: Array, l50: Array, sigma: Array) -> Array:
    log_curve = special.log_ndtr((lengths - l50[:, None]) / sigma[:, None])
    return np.exp(log_curve - log_curve[:, -1:])


@dataclass(frozen=True)
class Population:
    """What does not change from year to year."""

    growth: Array  # (draw, from class, to class), equation 1
    entry: Array  # the share of the recruits in each class
    weight: Array
    mature_weight: Array
    eggs: Array  # for each animal, mature or not: equation 13
    selectivity: Array  # of the fishery, equation 11
    M: Array  # (draw, 1)
    alpha: Array  # (draw,), as are the rest
    K: Array
    sigma_R: Array
    phi_R: Array

    @classmethod
    def build(cls, values: Mapping[str, Array], settings: LengthSettings) -> Self:
        """From the draws of the parameters, by name."""
        edges, lengths = settings.classes.edges, settings.classes.midpoints
        p = {name: draws[:, None] for name, draws in values.items() if draws.ndim == 1}
        sd = p["sigma_Linf"] * np.sqrt(-np.expm1(-2 * p["k"]))  # equation 4
        # Recruits have grown for a year from a length of zero.
        mean = biology.von_bertalanffy_step(np.append(0, lengths), p["Linf"], p["k"])
        shares = truncated_normal_shares(mean, sd, edges)
        weight = p["alpha_w"] * lengths ** p["beta_w"] / grams_in(settings.data.unit)
        mature = settings.maturity.at(lengths)
        return cls(
            growth=shares[:, 1:],
            entry=shares[:, 0],
            weight=weight,
            mature_weight=mature * weight,
            eggs=mature * p["alpha_r"] * lengths ** p["beta_r"],
            selectivity=biology.logistic_curve(lengths, p["L50_f"], p["beta_f"]),
            M=p["M"],
            alpha=values["alpha"],
            K=values["K"],
            sigma_R=biology.sdlog_from_cv(values["CV_R"]),
            phi_R=values["phi_R"],
        )

    def subset(self, draws: slice) -> Self:
        return type(self)(*(getattr(self, field.name)[draws] for field in fields(self)))

    def first_numbers(self) -> Array:
        classes = self.entry.shape[1]
        return np.repeat(self.K[:, None] / classes, classes, axis=1)

    def year(self, numbers: Array, recruits: Array, f_max: Array) -> "Year":
        return Year(self, numbers, recruits, grow(numbers, self.growth), f_max)

    def steady_year(self, f_max: Array) -> "Year":
        """With one recruit and this F in every year: grown = (grown * survival + entry) G."""
        survival = np.exp(-self.M - f_max[:, None] * self.selectivity)
        system = self.growth.mT * -survival[:, None]
        np.einsum("dii->di", system)[:] += 1
        grown = np.linalg.solve(system, grow(self.entry, self.growth)[:, :, None])[:, :, 0]
        numbers = grown * survival + self.entry
        return Year(self, numbers, np.ones_like(f_max), np.asarray(grown, float), f_max)

    def expected_recruits(self, eggs: Array) -> Array:
        return self.K * eggs / (self.K / self.alpha + eggs)  # equation 12

    def median_recruits(self, numbers: Array) -> Array:
        """From the stock at the start of the year, before the year's deviation."""
        eggs = np.vecdot(numbers, self.eggs)
        return self.expected_recruits(eggs) * np.exp(-(self.sigma_R**2) / 2)


@dataclass(frozen=True)
class Year:
    """One year of the stock."""

    population: Population
    numbers: Array  # at its start
    recruits: Array
    grown: Array  # before any deaths, at the lengths at which mortality acts
    f_max: Array

    @property
    def Z(self) -> Array:
        return self.population.M + self.f_max[:, None] * self.population.selectivity

    def exposed(self) -> Array:
        """The mean numbers over the year. F times these are caught: Baranov's equation."""
        return self.grown * -np.expm1(-(z := self.Z)) / z

    def catch(self) -> Array:
        selected_weight = self.population.selectivity * self.population.weight
        return self.f_max * np.vecdot(self.exposed(), selected_weight)

    def present(self, timing: float) -> Array:
        """The numbers at that fraction of the year."""
        return self.grown * np.exp(-timing * self.Z)

    def next_numbers(self) -> Array:
        return self.grown * np.exp(-self.Z) + self.recruits[:, None] * self.population.entry


def grow(numbers: Array, growth: Array) -> Array:
    return np.matmul(numbers[:, None], growth)[:, 0]  # equation 7


def next_deviation(last: Array, phi: Array, sigma: Array, score: Array | float) -> Array:
    """One step of a stationary AR(1) series with the marginal SD `sigma`: equation 9."""
    return phi * last + sigma * np.sqrt(1 - phi**2) * score


def mean_log_f(values: Mapping[str, Array]) -> Array:
    return np.log(values["gamma_F"]) - biology.sdlog_from_cv(values["CV_F"]) ** 2 / 2
