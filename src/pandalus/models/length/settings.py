"""The assessment file of the length model. A prior left as None is filled in where it is used."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pandalus.arrays import Array
from pandalus.inputs.compositions import Files
from pandalus.inputs.priors import Prior, make_prior
from pandalus.inputs.series import IndexColumns, SeriesData
from pandalus.inputs.settings import Fraction, Integer, Number, Positive, Section, Settings
from pandalus.models.biology import logistic_curve, logistic_slope
from pandalus.models.status import MsyReferencePoints

MAX_CLASSES = 100
FISHERY = "fishery"  # its name among the sources of length samples
NotNegative = Annotated[Number, Field(ge=0)]


def prior(family: str, **arguments: float) -> Prior:
    return make_prior(family, arguments)


def lognormal_from_variance(median: float, variance: float) -> Prior:
    """The paper's Table 1 states the variance of the logarithm."""
    return prior("lognormal", median=median, sdlog=math.sqrt(variance))


class LengthData(SeriesData):
    lengths: Files | None = None  # the length samples
    sample_sizes: Files | None = None  # the numbers measured, if not in that table


class Classes(Section):
    """Length classes of equal width, in mm of carapace length."""

    lower: NotNegative = 8
    upper: Positive = 32
    width: Positive = 1

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        count = (self.upper - self.lower) / self.width
        if not 3 <= count <= MAX_CLASSES or abs(count - round(count)) > 1e-6:
            raise ValueError(
                f"From {self.lower:g} to {self.upper:g} mm in steps of {self.width:g} gives "
                f"{count:.4g} classes. Choose lower, upper and width to give a whole number "
                f"from 3 to {MAX_CLASSES}."
            )
        return self

    @property
    def edges(self) -> Array:
        count = round((self.upper - self.lower) / self.width)
        return np.linspace(self.lower, self.upper, count + 1).round(9)

    @property
    def midpoints(self) -> Array:
        return (self.edges[:-1] + self.width / 2).round(9)


class Maturity(Section):
    """The share of mature females among all animals of a length class."""

    length: Positive = 19
    range: NotNegative = 0  # from 25% to 75% on a logistic curve; 0 is a step at `length`
    shares: list[Fraction] | None = None  # one for each class, in place of the curve

    def at(self, midpoints: Array) -> Array:
        if self.shares is not None:
            return np.array(self.shares)
        if self.range == 0:
            return (midpoints > self.length).astype(float)
        return logistic_curve(midpoints, self.length, logistic_slope(self.range))


class Start(Section):
    """The stock starts with equal numbers in every class, which a few years wear off."""

    year: Integer | None = None  # None: the first year with any data, as in the paper


class Samples(Section):
    # Added to each expected share, so that a stray animal cannot decide the fit.
    floor: Annotated[Number, Field(ge=1e-12, le=0.01)] = 1e-4


class Errors(Section):
    """How the data of the fishery or of a survey scatter. This is the whole of `[catch]`."""

    error: Literal["normal", "lognormal"] = "normal"
    sigma: Prior | None = None  # None: a normal error has sigma_obs, as in the paper
    concentration: Prior | None = None  # of its length samples


class Index(IndexColumns, Errors):
    q: Prior = lognormal_from_variance(0.173, 0.3)
    selectivity: Literal["shared", "own"] | None = None  # None: own if it has length samples
    L50: Prior | None = None  # of its own curve
    spread: Prior | None = None


class Priors(Section):
    """The paper's Table 1."""

    Linf: Prior = prior("logitnormal", meanlogit=1, sdlogit=1, lower=26.5, upper=27.5)
    sigma_Linf: Prior = prior("logitnormal", meanlogit=0, sdlogit=1, lower=0.01, upper=1)
    k: Prior = prior("logitnormal", meanlogit=0, sdlogit=1, lower=0.4, upper=0.5)
    M: Prior = lognormal_from_variance(0.75, 0.001)
    gamma_F: Prior = lognormal_from_variance(0.4, 0.05)
    CV_F: Prior = prior("uniform", lower=0, upper=1)
    phi_F: Prior = prior("uniform", lower=0.1, upper=0.9)
    L50_f: Prior = lognormal_from_variance(18, 0.005)
    beta_f: Prior = lognormal_from_variance(0.3, 0.1)
    alpha_r: Prior = lognormal_from_variance(math.exp(-2), 1)
    beta_r: Prior = prior("normal", mean=3, sd=math.sqrt(0.4))
    alpha: Prior = prior("logitnormal", meanlogit=-3, sdlogit=1, lower=0, upper=1)
    K: Prior = prior("lognormal", median=math.exp(23.025), sdlog=1.33)
    CV_R: Prior = lognormal_from_variance(0.9, 0.2)
    phi_R: Prior = prior("uniform", lower=0.1, upper=0.9)
    alpha_w: Prior = lognormal_from_variance(0.00048271, 0.01)
    beta_w: Prior = prior("normal", mean=3.0576, sd=math.sqrt(0.001))
    sigma_obs: Prior | None = None
    L50_s: Prior | None = None
    sigma_s: Prior | None = None


class ReferencePoints(MsyReferencePoints):
    """The ratios are to the biomass and the F of the basis."""

    basis: Literal["msy", "f40"] = "msy"


class LengthSettings(Settings):
    model: str = "length"
    data: LengthData = LengthData()
    classes: Classes = Classes()
    maturity: Maturity = Maturity()
    start: Start = Start()
    priors: Priors = Priors()
    catch: Errors = Errors()
    indices: dict[str, Index] = {}
    samples: Samples = Samples()
    reference_points: ReferencePoints = ReferencePoints()

    @model_validator(mode="after")
    def _check_maturity(self) -> Self:
        midpoints, shares = self.classes.midpoints, self.maturity.shares
        if shares is not None and len(shares) != len(midpoints):
            raise ValueError(
                f"maturity.shares has {len(shares)} values, but there are {len(midpoints)} length "
                "classes. Give one for each class."
            )
        if self.maturity.at(midpoints).max() < 0.01:
            raise ValueError(
                f"No length class up to {self.classes.upper:g} mm is mature, so the stock could "
                "lay no eggs. Change [maturity] or [classes]."
            )
        return self
