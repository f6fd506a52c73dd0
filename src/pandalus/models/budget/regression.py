"""Formula V pooled over the years: its Stan data, and what follows from its draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyvander

from pandalus.arrays import Array
from pandalus.models.budget.censoring import censored_series, stan_observations
from pandalus.models.budget.survey import Survey
from pandalus.models.draws import Draws, yearly
from pandalus.models.observations import Series


class PooledRegression:
    """Estimates of Z and Ma correlate strongly, so the curves are pooled in another basis.

    A constant, a line and a parabola are made orthonormal, with weights that fall twentyfold
    towards the tail, as abundance does. Their coefficients are level, slope and curvature.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.powers = polyvander(survey.x(survey.adult_lengths), 2)
        self.towards_tail = np.linspace(0, 1, len(self.powers))
        weights = 20**-self.towards_tail / np.sum(20**-self.towards_tail)
        root = np.linalg.cholesky(self.powers.T * weights @ self.powers)
        self.to_formula = np.linalg.inv(root)  # from level, slope and curvature to ln N50, Z and Ma
        self.basis = self.powers @ self.to_formula.T
        self.guess = np.nanmean(np.log(survey.adults.positive), axis=0) * weights @ self.basis
        self.counts = survey.adults[~np.isnan(survey.adults.value)]

    def stan_data(self) -> dict[str, Any]:
        guess = np.tile(self.basis @ self.guess, self.survey.surveyed.sum())
        return {
            "L": len(self.basis),
            "basis": self.basis[:, 1:],
            **stan_observations("adults", self.counts, guess),
        }

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        effects = np.dstack([sampled["level"], sampled["shape"].transpose(0, 2, 1)])
        log_n50, z, ma = np.moveaxis((effects + self.guess) @ self.to_formula, -1, 0)
        curves = {"N50": np.exp(log_n50), "Z": z, "Ma": ma}
        return {name: yearly(v, self.survey.years[0], "state") for name, v in curves.items()}

    def smoothed(self, draws: Draws) -> Array:
        """The adults on the survey's scale, by draw, year (to one past the data) and length."""
        coefficients = np.dstack(
            [np.log(draws["N50"].values), draws["Z"].values, draws["Ma"].values]
        )
        return np.exp(coefficients @ self.powers.T)

    def observations(self, draws: Draws) -> list[Series]:
        """One for each adult class."""
        survey, smoothed = self.survey, self.smoothed(draws)
        seen = np.flatnonzero(survey.surveyed)
        sigma, ratio = (draws[name].values[:, None] for name in ("sigma_length", "tail_ratio"))
        return [
            censored_series(
                f"adults_{length:g}_mm",
                survey.years[seen],
                survey.adults[seen, place],
                smoothed[:, seen, place],
                sigma * ratio ** self.towards_tail[place],
                is_index=False,
            )
            for place, length in enumerate(survey.adult_lengths)
        ]
