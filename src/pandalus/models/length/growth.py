"""Growth between length classes, for all draws at once. Equation numbers are the paper's."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import special

from pandalus.arrays import Array
from pandalus.models import biology

SHORTEST_STEP = 1e-3  # years; growth over no time at all would have no SD to divide by
_KEPT_MATRICES = 4


def truncated_normal_shares(mean: Array, sd: Array, edges: Array) -> Array:
    """The result has one more axis than `mean`: the class.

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
        """(draw, class): the shares of the recruits, so long after the start of their year."""
        mean, sd = self.later(self.recruit_length, self.recruit_sd, years)
        return truncated_normal_shares(mean, sd, self.edges)[:, 0]

    def over(self, years: float) -> Array:
        """(draw, from class, to class). These are dear and large, so the last few are kept."""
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
