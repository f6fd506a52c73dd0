"""The distributions of observation error, for every model.

Each family states its Stan density, log-likelihood, distribution function and simulation. A new
subclass of `ErrorFamily` with a `name` is at once a value of `error` in an assessment file.
"""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator
from scipy import special

from pandalus.arrays import Array
from pandalus.errors import suggest
from pandalus.inputs.settings import Number, Section

FAMILIES: dict[str, type["ErrorFamily"]] = {}


@dataclass(frozen=True)
class ErrorFamily(ABC):
    """How one number scatters about the value that the model expects.

    A family's fields, such as degrees of freedom, reach Stan as data. In Stan they carry the name
    of their source, as in df_index_1.
    """

    name: ClassVar[str]
    stan: ClassVar[str]  # the log density, in terms of {observed}, {expected}, {scale} and fields
    # If so, the scale is a share of the expected value, and every observation is above zero.
    is_relative: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            FAMILIES[cls.name] = cls

    @abstractmethod
    def log_density(self, observed: Array, expected: Array, scale: Array) -> Array:
        """The log density of each value as it is given, with its constants."""

    @abstractmethod
    def cdf(self, observed: Array, expected: Array, scale: Array) -> Array:
        """The chance that a replicate falls below each value."""

    @abstractmethod
    def draw(self, expected: Array, scale: Array, rng: np.random.Generator) -> Array:
        """A value for each expected one. What is drawn from `rng` must not depend on `expected`."""

    def scale(self, expected: Array, sigma: Array, se: Array | float) -> Array:
        """The scale of the whole error, where a relative standard error adds to sigma."""
        return np.hypot(sigma, se * (1 if self.is_relative else expected))

    def stan_data(self, source: str) -> dict[str, float]:
        return {f"{name}_{source}": value for name, value in asdict(self).items()}

    def stan_density(self, source: str, observed: str, expected: str, scale: str) -> str:
        """The Stan expression for the log density of a vector of values."""
        return self._fill(source, observed, expected, scale)

    def stan_density_of_logs(self, source: str, observed: str, expected: str, scale: str) -> str:
        """The same for the logarithms of the values, given those of the expected values."""
        density = self._fill(source, f"exp({observed})", f"exp({expected})", scale)
        return f"{density} + sum({observed})"

    def _fill(self, source: str, observed: str, expected: str, scale: str) -> str:
        numbers = {name: f"{name}_{source}" for name in asdict(self)}
        return self.stan.format(observed=observed, expected=expected, scale=scale, **numbers)


class LogScaleFamily(ErrorFamily):
    """log(observed) is log(expected) plus the scale times a standard error term.

    A subclass describes that term, and its `stan` is the density of the logarithms.
    """

    @abstractmethod
    def standard_log_density(self, z: Array) -> Array: ...

    @abstractmethod
    def standard_cdf(self, z: Array) -> Array: ...

    @abstractmethod
    def standard_draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array: ...

    def log_density(self, observed: Array, expected: Array, scale: Array) -> Array:
        z = np.log(observed / expected) / scale
        return self.standard_log_density(z) - np.log(scale * observed)

    def cdf(self, observed: Array, expected: Array, scale: Array) -> Array:
        return self.standard_cdf(np.log(observed / expected) / scale)

    def draw(self, expected: Array, scale: Array, rng: np.random.Generator) -> Array:
        return expected * np.exp(scale * self.standard_draw(expected.shape, rng))

    def stan_density(self, source: str, observed: str, expected: str, scale: str) -> str:
        density = self._fill(source, f"log({observed})", f"log({expected})", scale)
        return f"{density} - sum(log({observed}))"

    def stan_density_of_logs(self, source: str, observed: str, expected: str, scale: str) -> str:
        return self._fill(source, observed, expected, scale)


class Lognormal(LogScaleFamily):
    """The expected value is the median, and the scale is the SD of the logarithm."""

    name = "lognormal"
    stan = "normal_lpdf({observed} | {expected}, {scale})"

    def standard_log_density(self, z: Array) -> Array:
        return _standard_normal_log_density(z)

    def standard_cdf(self, z: Array) -> Array:
        return special.ndtr(z)

    def standard_draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.standard_normal(shape)

    def stan_density(self, source: str, observed: str, expected: str, scale: str) -> str:
        return f"lognormal_lpdf({observed} | log({expected}), {scale})"


@dataclass(frozen=True)
class StudentT(LogScaleFamily):
    """Student's t on the log scale, whose heavy tails keep an outlier from moving the fit."""

    name = "student_t"
    stan = "student_t_lpdf({observed} | {df}, {expected}, {scale})"
    df: float = 4.0

    def standard_log_density(self, z: Array) -> Array:
        constant = special.betaln(0.5, self.df / 2) + 0.5 * np.log(self.df)
        return np.asarray(-(self.df + 1) / 2 * np.log1p(z**2 / self.df) - constant)

    def standard_cdf(self, z: Array) -> Array:
        return special.stdtr(self.df, z)

    def standard_draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.standard_t(self.df, shape)


class Gamma(ErrorFamily):
    """The expected value is the mean, and the scale is the coefficient of variation."""

    name = "gamma"
    stan = "gamma_lpdf({observed} | inv_square({scale}), inv_square({scale}) ./ {expected})"

    def log_density(self, observed: Array, expected: Array, scale: Array) -> Array:
        shape = scale**-2.0
        x = shape * observed / expected
        return shape * np.log(x) - x - special.gammaln(shape) - np.log(observed)

    def cdf(self, observed: Array, expected: Array, scale: Array) -> Array:
        return special.gammainc(scale**-2.0, scale**-2.0 * observed / expected)

    def draw(self, expected: Array, scale: Array, rng: np.random.Generator) -> Array:
        return expected * rng.gamma(1 / scale**2, scale**2, expected.shape)


class Normal(ErrorFamily):
    """The expected value is the mean, and the scale is the SD in the unit of the data."""

    name = "normal"
    stan = "normal_lpdf({observed} | {expected}, {scale})"
    is_relative = False

    def log_density(self, observed: Array, expected: Array, scale: Array) -> Array:
        return _standard_normal_log_density((observed - expected) / scale) - np.log(scale)

    def cdf(self, observed: Array, expected: Array, scale: Array) -> Array:
        return special.ndtr((observed - expected) / scale)

    def draw(self, expected: Array, scale: Array, rng: np.random.Generator) -> Array:
        return expected + scale * rng.standard_normal(expected.shape)


def _standard_normal_log_density(z: Array) -> Array:
    return np.asarray(-0.5 * z**2 - 0.5 * np.log(2 * np.pi))


class ErrorSettings(Section):
    """The keys that choose the error family of an index or a catch."""

    error: str | None = None  # None leaves it to the model
    df: Number | None = Field(default=None, ge=2)
    takes_absolute_errors: ClassVar[bool] = False

    def family(self, default: str = Lognormal.name) -> ErrorFamily:
        numbers: dict[str, Any] = {"df": self.df} if self.df else {}
        return FAMILIES[self.error or default](**numbers)

    @field_validator("error")
    @classmethod
    def _refuse_unknown_family(cls, name: str | None) -> str | None:
        known = [n for n, f in FAMILIES.items() if f.is_relative or cls.takes_absolute_errors]
        if name is not None and name not in known:
            raise ValueError(f"This model has no error '{name}'. {suggest(name, known)}")
        return name

    @model_validator(mode="after")
    def _refuse_idle_df(self) -> Self:
        if self.df and not (self.error and "df" in (f.name for f in fields(FAMILIES[self.error]))):
            raise ValueError('df needs error = "student_t". Add that, or remove df.')
        return self


class CompositionFamily(ABC):
    """How a length sample scatters about the expected shares. Its counts may be fractional.

    Counts are (sample, class), and shares are (draw, sample, class).
    """

    # The log density of all samples end to end, in terms of {counts}, {shares}, the samples'
    # {sizes}, the number of {classes} and {concentration}. It may leave out constants.
    stan: ClassVar[str]

    @abstractmethod
    def log_density(self, counts: Array, shares: Array) -> Array:
        """The log density of each sample under each draw."""

    @abstractmethod
    def draw(self, size: int, shares: Array, draw: int, rng: np.random.Generator) -> Array:
        """One simulated sample, from the expected shares of one draw."""

    def effective_size(self, size: Array) -> Array:
        """The size of a simple random sample whose shares would vary as much."""
        return size


@dataclass(frozen=True)
class DirichletMultinomial(CompositionFamily):
    """A multinomial whose shares vary from sample to sample, as they do between hauls."""

    stan = "compositions_lpdf({counts} | {shares}, {sizes}, {concentration})"
    concentration: Array  # (draw,)

    def log_density(self, counts: Array, shares: Array) -> Array:
        size, total = counts.sum(axis=-1), self.concentration[:, None]
        alpha = np.where(counts > 0, total[..., None] * shares, 1.0)  # an empty class adds 0
        gammaln = special.gammaln
        classes = gammaln(counts + alpha) - gammaln(alpha) - gammaln(counts + 1)
        return gammaln(size + 1) + gammaln(total) - gammaln(size + total) + classes.sum(axis=-1)

    def draw(self, size: int, shares: Array, draw: int, rng: np.random.Generator) -> Array:
        return rng.multinomial(size, rng.dirichlet(self.concentration[draw] * shares)).astype(float)

    def effective_size(self, size: Array) -> Array:
        concentration = float(np.median(self.concentration))
        return size * (1 + concentration) / (size + concentration)


class RobustNormal(CompositionFamily):
    """Equation 15 of Drouineau et al. (2012). Like theirs, it lacks the constant of a density."""

    stan = "robust_counts_lpdf({counts} | {shares}, {sizes}, {classes})"

    def log_density(self, counts: Array, shares: Array) -> Array:
        size = counts.sum(axis=-1, keepdims=True)
        variance = ((1 - shares) * shares + 0.1 / (counts.shape[-1] + 2)) / size
        closeness = np.exp(-((shares - counts / size) ** 2) / (2 * variance))
        return (np.log(closeness + 1e-6) - 0.5 * np.log(variance)).sum(axis=-1)

    def draw(self, size: int, shares: Array, draw: int, rng: np.random.Generator) -> Array:
        """The equation takes the animals as independent."""
        return rng.multinomial(size, shares / shares.sum()).astype(float)
