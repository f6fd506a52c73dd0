"""The assessment file of the length model. A prior left as None is filled in where it is used."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.compositions import Files
from pandalus.inputs.priors import Prior
from pandalus.inputs.series import IndexColumns, SeriesData
from pandalus.inputs.settings import Fraction, Integer, Number, Positive, Section, Settings
from pandalus.inputs.units import GRAMS, weight_unit
from pandalus.models.biology import MortalityAtLength, logistic_curve, logistic_slope
from pandalus.models.compositions import SampleSettings
from pandalus.models.covariates import Covariate
from pandalus.models.error_families import ErrorSettings
from pandalus.models.process_errors import ProjectionSettings
from pandalus.models.status import MsyReferencePoints

MAX_CLASSES = 100
FISHERY = "fishery"  # its name among the sources of length samples
NotNegative = Annotated[Number, Field(ge=0)]


class LengthData(SeriesData):
    lengths: Files | None = None  # the length samples
    sample_sizes: Files | None = None  # the numbers measured, if not in that table


class Form(Section):
    """The table [population]."""

    form: Literal["paper", "dated"] = "paper"
    M: Literal["constant", "random_walk"] = "constant"  # over the years
    M_at_length: MortalityAtLength | None = None  # pairs of mm and M, in place of one M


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
    year: Integer | None = None  # None: the first year with any data, as in the paper


class Samples(SampleSettings):
    # Added to each expected share, so that a stray animal cannot decide the fit.
    floor: Annotated[Number, Field(ge=1e-12, le=0.01)] = 1e-4


class Errors(ErrorSettings):
    """How the data of the fishery or of a survey scatter."""

    takes_absolute_errors: ClassVar[bool] = True  # "normal" is the default in the paper's form
    sigma: Prior | None = None  # None: a normal error has sigma_obs, as in the paper
    concentration: Prior | None = None  # of its length samples


class Catch(Errors):
    sample_timing: Fraction | None = None  # in the dated form, if its samples are of one season


class Index(IndexColumns, Errors):
    q: Prior | None = None
    selectivity: Literal["shared", "own"] | None = None  # None: own if it has length samples
    L50: Prior | None = None  # of its own curve
    spread: Prior | None = None


class Priors(Section):
    """The table [priors]. priors.py has their meanings, and says which form has which."""

    Linf: Prior | None = None
    sigma_Linf: Prior | None = None
    k: Prior | None = None
    M: Prior | None = None
    M_factor: Prior | None = None
    sigma_M: Prior | None = None
    gamma_F: Prior | None = None
    CV_F: Prior | None = None
    phi_F: Prior | None = None
    F1: Prior | None = None
    sigma_F: Prior | None = None
    L50_f: Prior | None = None
    beta_f: Prior | None = None
    alpha_r: Prior | None = None
    beta_r: Prior | None = None
    alpha: Prior | None = None
    K: Prior | None = None
    R0: Prior | None = None
    steepness: Prior | None = None
    recruit_length: Prior | None = None
    recruit_sd: Prior | None = None
    CV_R: Prior | None = None
    phi_R: Prior | None = None
    alpha_w: Prior | None = None
    beta_w: Prior | None = None
    sigma_obs: Prior | None = None
    L50_s: Prior | None = None
    sigma_s: Prior | None = None


class ReferencePoints(MsyReferencePoints):
    """The ratios are to the biomass and the F of the basis."""

    basis: Literal["msy", "f40", "b0"] = "msy"
    target: Number = Field(default=0.3, gt=0, lt=1)  # of "b0": a share of the unfished spawners
    M: Literal["long_term", "recent"] = "long_term"  # the mean that they take of a random walk
    recent_years: Integer = Field(default=8, ge=1)
    default_limits: tuple[Literal["blim", "btrigger"], ...] = ()  # in a saved run: those left unset

    @model_validator(mode="before")
    @classmethod
    def _fill_limits(cls, given: Any) -> Any:
        """The limits that are not given are the basis's own, and are marked as such."""
        if not isinstance(given, Mapping):
            return given
        usual = {"blim": 0.3, "btrigger": 0.5}
        own = {"blim": 0.5, "btrigger": 0.8} if given.get("basis") == "b0" else dict(usual)
        if isinstance(btrigger := given.get("btrigger"), int | float):
            own["blim"] = min(own["blim"], max(btrigger, usual["blim"]))
        # Releases 0.1 and 0.2 saved all three limits unmarked, and had one set of defaults.
        if "default_limits" not in given and {*usual, "flim"} <= given.keys():
            defaults = [key for key in usual if given[key] == usual[key]]
        else:
            marks = given.get("default_limits", [])
            if not isinstance(marks, list | tuple):
                return given
            defaults = [k for k in usual if k in marks and given.get(k) in (usual[k], own[k])]
        defaults = [key for key in usual if key in defaults or key not in given]
        return {**own, **given, "default_limits": defaults}

    @property
    def tied_to_basis(self) -> tuple[str, ...]:
        """The keys that take a new default with a new basis."""
        return self.default_limits


class Projection(ProjectionSettings):
    M: Literal["long_term", "recent"] = "recent"  # the mean that it takes of a random walk


class LengthCovariate(Covariate):
    acts_on: Literal["recruitment", "M"]


class LengthSettings(Settings):
    model: str = "length"
    data: LengthData = LengthData()
    population: Form = Form()
    classes: Classes = Classes()
    maturity: Maturity = Maturity()
    start: Start = Start()
    priors: Priors = Priors()
    catch: Catch = Catch()
    indices: dict[str, Index] = {}
    covariates: dict[str, LengthCovariate] = {}
    samples: Samples = Samples()
    reference_points: ReferencePoints = ReferencePoints()
    projection: Projection = Projection()

    @property
    def is_dated(self) -> bool:
        return self.population.form == "dated"

    @property
    def has_m_walk(self) -> bool:
        return self.population.M == "random_walk"

    @model_validator(mode="before")
    @classmethod
    def _make_room_for_recruits(cls, given: Any) -> Any:
        """The recruits of the dated form are smaller than the paper's first class."""
        if isinstance(given, Mapping):
            population, classes = given.get("population"), given.get("classes", {})
            is_dated = isinstance(population, Mapping) and population.get("form") == "dated"
            if is_dated and isinstance(classes, Mapping):
                return {**given, "classes": {"lower": 4, **classes}}
        return given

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


def grams_in(unit: str | None) -> float:
    """The grams in a unit of catch, which is the paper's tonne where none is stated."""
    if (grams := GRAMS.get(weight_unit(unit or "t"))) is None:
        raise InputError(
            f"key 'data.unit': the length model weighs its catch, and {unit!r} is not a weight "
            'that it knows. Set unit = "t", "kt" or "kg" under [data].'
        )
    return grams
