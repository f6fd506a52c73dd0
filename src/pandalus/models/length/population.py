"""The population model in numpy, for all draws at once. Equation numbers are the paper's.

Arrays have the draw first and the length class last. Weights are in the unit of the catch.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from pandalus.arrays import Array
from pandalus.models import biology
from pandalus.models.length.settings import LengthSettings, grams_in

SHORTEST_STEP = 1e-3  # years; growth over no time at all would have no SD to divide by
_KEPT_MATRICES = 4
MID_YEAR = 0.5  # in the dated form, the year's mortality acts at the lengths of this date
LEAST_FIRST_RECRUITS = 0.01  # of the greatest mean, where the first F is more than the stock bears


def truncated_normal_shares(mean: Array, sd: Array, edges: Array) -> Array:
    """The share of a truncated normal in each class, on a new last axis.

    The smaller tail keeps its precision for a mean outside the classes. From 30 SDs outside, the
    end class holds everything, so the mean stops there and nothing underflows.
    """
    centre = np.clip(mean, edges[0] - 30 * sd, edges[-1] + 30 * sd)[..., None]
    side = np.where(centre < edges.mean(), 1.0, -1.0)
    tails = special.ndtr(side * (centre - edges) / sd[..., None])
    return np.abs(np.diff(tails) / (tails[..., -1:] - tails[..., :1]))


@dataclass(frozen=True)
class Growth:
    Linf: Array  # (draw, 1), as are the next four
    k: Array
    sigma_Linf: Array
    recruit_length: Array  # with its SD, at the start of the year. Both are zero in the paper.
    recruit_sd: Array
    edges: Array
    _matrices: dict[float, Array] = field(default_factory=dict)

    def __getitem__(self, draws: slice) -> Self:
        curves = self.Linf, self.k, self.sigma_Linf, self.recruit_length, self.recruit_sd
        linf, k, sigma, length, sd = (values[draws] for values in curves)
        return type(self)(linf, k, sigma, length, sd, self.edges)

    def later(self, length: Array, sd: Array | float, years: Array | float) -> tuple[Array, Array]:
        """The mean and the SD that normal lengths have so much later: equations 2 to 4."""
        k = self.k * np.maximum(years, SHORTEST_STEP)
        variance = np.exp(-2 * k) * sd**2 - np.expm1(-2 * k) * self.sigma_Linf**2
        return biology.von_bertalanffy_step(length, self.Linf, k), np.sqrt(variance)

    def entry(self, years: float) -> Array:
        """The recruits' shares by draw and class, so long after the start of their year."""
        mean, sd = self.later(self.recruit_length, self.recruit_sd, years)
        return truncated_normal_shares(mean, sd, self.edges)[:, 0]

    def over(self, years: float) -> Array:
        """The transition matrices (draw, from class, to class). The last few are cached."""
        matrix = self._matrices.pop(years, None)
        if matrix is None:
            lengths = (self.edges[:-1] + self.edges[1:]) / 2
            matrix = truncated_normal_shares(*self.later(lengths, 0.0, years), self.edges)
        self._matrices[years] = matrix
        if len(self._matrices) > _KEPT_MATRICES:
            del self._matrices[next(iter(self._matrices))]
        return matrix


def grow(numbers: Array, growth: Array) -> Array:
    return np.matmul(numbers[:, None], growth)[:, 0]  # equation 7


def probit_curve(lengths: Array, l50: Array, sigma: Array) -> Array:
    log_curve = special.log_ndtr((lengths - l50[:, None]) / sigma[:, None])
    return np.exp(log_curve - log_curve[:, -1:])


@dataclass(frozen=True)
class Population:
    """What does not change from year to year, and the order of a year in the paper's form."""

    growth: Growth
    entry: Array  # the share of the recruits in each class, when they first meet the others
    weight: Array
    mature_weight: Array
    eggs: Array  # for each animal, mature or not: equation 13
    selectivity: Array  # of the fishery, equation 11
    M: Array  # (draw, class), or (draw, 1)
    alpha: Array  # (draw,), as are the rest
    K: Array
    sigma_R: Array
    phi_R: Array

    @staticmethod
    def build(values: Mapping[str, Array], settings: LengthSettings) -> "Population":
        """Build the form that the settings choose, from the draws of the parameters by name."""
        edges, lengths = settings.classes.edges, settings.classes.midpoints
        p = {name: draws[:, None] for name, draws in values.items() if draws.ndim == 1}
        length, sd = (p.get(name, 0 * p["k"]) for name in ("recruit_length", "recruit_sd"))
        growth = Growth(p["Linf"], p["k"], p["sigma_Linf"], length, sd, edges)
        weight = p["alpha_w"] * lengths ** p["beta_w"] / grams_in(settings.data.unit)
        mature, points = settings.maturity.at(lengths), settings.population.M_at_length
        common: dict[str, Any] = {
            "growth": growth,
            "entry": growth.entry(MID_YEAR if settings.is_dated else 1.0),
            "weight": weight,
            "mature_weight": mature * weight,
            "selectivity": biology.logistic_curve(lengths, p["L50_f"], p["beta_f"]),
            "M": p["M_factor"] * biology.mortality_at(points, lengths) if points else p["M"],
            "sigma_R": biology.sdlog_from_cv(values["CV_R"]),
            "phi_R": values["phi_R"],
        }
        if not settings.is_dated:
            eggs = mature * p["alpha_r"] * lengths ** p["beta_r"]
            return Population(eggs=eggs, alpha=values["alpha"], K=values["K"], **common)
        h, r0 = values["steepness"], values["R0"]
        # Eggs are counted as spawning biomass, and steepness restates equation 12.
        dated = DatedPopulation(eggs=mature * weight, alpha=h, K=r0, **common)
        unfished = np.vecdot(dated.steady_year(np.zeros_like(h)).numbers, dated.eggs)
        return replace(dated, alpha=4 * h / ((1 - h) * unfished), K=4 * h * r0 / (5 * h - 1))

    def subset(self, draws: slice) -> Self:
        return type(self)(*(getattr(self, field.name)[draws] for field in fields(self)))

    def with_m_times(self, factor: Array | float) -> Self:
        """The same stock-recruit curve, growth and selectivity under another natural mortality."""
        return replace(self, M=self.M * np.reshape(factor, (-1, 1)))

    def year(
        self, numbers: Array, recruits: Array, f_max: Array, m_factor: Array | float = 1.0
    ) -> "Year":
        m = self.M * np.reshape(m_factor, (-1, 1))
        return Year(self, numbers, recruits, self.grown(numbers, recruits), f_max, m)

    def steady_year(self, f_max: Array) -> "Year":
        """The equilibrium with one recruit and this F: grown = (grown * survival) G + entry."""
        one, survival = np.ones_like(f_max), np.exp(-self.M - f_max[:, None] * self.selectivity)
        system = self._yearly_growth.mT * -survival[:, None]
        np.einsum("dii->di", system)[:] += 1
        grown = np.asarray(np.linalg.solve(system, self._grown_entry[:, :, None])[:, :, 0], float)
        return Year(self, self.year_end(grown * survival, one), one, grown, f_max, self.M)

    def expected_recruits(self, eggs: Array) -> Array:
        return self.K * eggs / (self.K / self.alpha + eggs)  # equation 12

    def median_recruits(self, numbers: Array) -> Array:
        """The recruits of the stock at the start of the year, before the year's deviation."""
        eggs = np.vecdot(numbers, self.eggs)
        return self.expected_recruits(eggs) * np.exp(-(self.sigma_R**2) / 2)

    def equilibrium_recruits(self, eggs_per_recruit: Array) -> Array:
        """The recruits at equilibrium, which are none where the stock cannot replace itself."""
        return self.K * (1 - 1 / np.maximum(self.alpha * eggs_per_recruit, 1))

    # What differs between the forms

    def first_numbers(self, first_f: Array, recruits: Array | None = None) -> Array:
        classes = self.entry.shape[1]
        return np.repeat(self.K[:, None] / classes, classes, axis=1)

    def grown(self, numbers: Array, recruits: Array) -> Array:
        """The stock before any deaths, at the lengths at which the year's mortality acts."""
        return grow(numbers, self.growth.over(1.0))

    def grown_to(self, year: "Year", timing: float) -> Array:
        """The stock before any deaths, at the lengths that a survey finds."""
        return year.grown

    def year_end(self, survivors: Array, recruits: Array) -> Array:
        return survivors + recruits[:, None] * self.entry

    def survey_curve(self, lengths: Array, l50: Array, spread: Array) -> Array:
        return probit_curve(lengths, l50, spread)

    @property
    def _yearly_growth(self) -> Array:
        return self.growth.over(1.0)

    @property
    def _grown_entry(self) -> Array:
        return grow(self.entry, self.growth.over(1.0))


class DatedPopulation(Population):
    """Recruits join at the start of the year, and each survey finds the lengths of its date."""

    def first_numbers(self, first_f: Array, recruits: Array | None = None) -> Array:
        """The equilibrium under this F, with these recruits or else those of its own spawners."""
        numbers = self.steady_year(first_f).numbers
        if recruits is None:
            recruits = self.equilibrium_recruits(np.vecdot(numbers, self.eggs))
            recruits = np.maximum(recruits, LEAST_FIRST_RECRUITS * self.K)
        return numbers * recruits[:, None]

    def grown(self, numbers: Array, recruits: Array) -> Array:
        return grow(numbers, self.growth.over(MID_YEAR)) + recruits[:, None] * self.entry

    def grown_to(self, year: "Year", timing: float) -> Array:
        recruits = year.recruits[:, None] * self.growth.entry(timing)
        return grow(year.numbers, self.growth.over(timing)) + recruits

    def year_end(self, survivors: Array, recruits: Array) -> Array:
        return grow(survivors, self.growth.over(MID_YEAR))

    def survey_curve(self, lengths: Array, l50: Array, spread: Array) -> Array:
        slope = biology.logistic_slope(spread)
        return biology.logistic_curve(lengths, l50[:, None], slope[:, None])

    @cached_property
    def _yearly_growth(self) -> Array:
        return self.growth.over(MID_YEAR) @ self.growth.over(MID_YEAR)

    @property
    def _grown_entry(self) -> Array:
        return self.entry


@dataclass(frozen=True)
class Year:
    """One year of the stock."""

    population: Population
    numbers: Array  # at its start, without its recruits
    recruits: Array
    grown: Array  # before any deaths, at the lengths at which mortality acts
    f_max: Array
    M: Array

    @property
    def Z(self) -> Array:
        return self.M + self.f_max[:, None] * self.population.selectivity

    def exposed(self) -> Array:
        """The mean numbers over the year. F times these are caught: Baranov's equation."""
        z = self.Z
        return self.grown * -np.expm1(-z) / z

    def catch(self) -> Array:
        selected_weight = self.population.selectivity * self.population.weight
        return self.f_max * np.vecdot(self.exposed(), selected_weight)

    def present(self, timing: float) -> Array:
        """The numbers at that fraction of the year."""
        return self.population.grown_to(self, timing) * np.exp(-timing * self.Z)

    def next_numbers(self) -> Array:
        return self.population.year_end(self.grown * np.exp(-self.Z), self.recruits)


def next_deviation(last: Array, phi: Array, sigma: Array, score: Array | float) -> Array:
    """One step of a stationary AR(1) series with the marginal SD `sigma`: equation 9."""
    return phi * last + sigma * np.sqrt(1 - phi**2) * score


def mean_log_f(values: Mapping[str, Array]) -> Array:
    return np.log(values["gamma_F"]) - biology.sdlog_from_cv(values["CV_F"]) ** 2 / 2


def typical_f(values: Mapping[str, Array]) -> Array:
    return values["gamma_F"] if "gamma_F" in values else values["F1"]
