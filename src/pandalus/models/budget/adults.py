"""The paper's arithmetic on the adult length distribution: formula V and Table 4."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from pandalus.arrays import Array
from pandalus.models.budget.survey import Survey


def fit_logs(x: Array, numbers: Array, degree: int) -> Array:
    """Least squares of ln numbers on powers of x, over the classes above zero. NaN if too few."""
    seen = numbers > 0
    if seen.sum() <= degree:
        return np.full(degree + 1, np.nan)
    return polynomial.polyfit(x[seen], np.log(numbers[seen]), degree).astype(float)


def accumulate(annual: Array) -> Array:
    """The mean of this year and the two before, weighted 3, 2, 1. It starts afresh after a gap."""
    result = np.full(len(annual), np.nan)
    run: list[float] = []
    for t, value in enumerate(annual):
        run = [] if np.isnan(value) else [*run[-2:], value]
        if run:
            result[t] = np.average(run, weights=np.arange(1, len(run) + 1))
    return result


def tilt(numbers: Array, mortality: Array | float, years_as_adult: Array) -> Array:
    """The numbers at length after that much more mortality in each year since recruitment."""
    return numbers * np.exp(-np.asarray(mortality)[..., None] * years_as_adult)


@dataclass(frozen=True)
class AdultFit:
    """Arrays have the year first. Z and Ma are signed, as Table 4 prints them."""

    numbers: Array  # n = k N
    coefficients: Array  # ln N50, Z and Ma of each year
    mean_coefficients: Array  # of the same fit to n averaged over the years
    mean_shape: Array  # f, that fit as a share of its first class
    years_as_adult: Array  # at each length
    R: Array
    dZ: Array
    dZ_annual: Array
    dZ_used: Array

    @classmethod
    def of(cls, survey: Survey) -> "AdultFit":
        settings = survey.settings.adults
        x, numbers = survey.x(survey.adult_lengths), survey.adults.value
        lower, upper = settings.lengths
        coefficients = []
        for year, rescaled in zip(
            survey.years, survey.numbers * survey.scale[:, None], strict=True
        ):
            chosen = survey.within(lower, settings.fit_to.get(str(year), upper))
            coefficients.append(fit_logs(survey.x(survey.lengths[chosen]), rescaled[chosen], 2))
        mean = fit_logs(x, np.nanmean(numbers, axis=0), 2)
        shape = np.exp(mean[1] * x + mean[2] * x**2)
        log_r, slope = np.transpose([fit_logs(x, expected, 1) for expected in numbers / shape])
        annual = -slope * settings.annual_growth
        return cls(
            numbers=numbers,
            coefficients=np.array(coefficients),
            mean_coefficients=mean,
            mean_shape=shape,
            years_as_adult=x / settings.annual_growth,
            R=np.exp(log_r),
            dZ=-slope,
            dZ_annual=annual,
            dZ_used=accumulate(annual),
        )

    @property
    def expected_recruits(self) -> Array:
        return self.numbers / self.mean_shape

    def standardised(self, mortality: Array) -> Array:
        """S(d): each year's numbers at length for one recruit, at a deviation d in mortality."""
        return tilt(self.mean_shape, mortality, self.years_as_adult)

    def recruits(self, mortality: Array) -> Array:
        """The recruitment with which S(d) holds as many adults as were counted."""
        return self.numbers.sum(axis=1) / self.standardised(mortality).sum(axis=1)

    @property
    def chosen_R(self) -> Array:
        return self.recruits(self.dZ_used)

    @property
    def smoothed(self) -> Array:
        return self.chosen_R[:, None] * self.standardised(self.dZ_used)
