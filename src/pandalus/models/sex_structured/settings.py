"""The assessment file of the sex-structured model."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from pandalus.arrays import Array, IntArray
from pandalus.inputs.compositions import Files
from pandalus.inputs.priors import Prior, parse_prior
from pandalus.inputs.settings import Integer, Number, Positive, Section, Settings
from pandalus.inputs.source import ReadOptions
from pandalus.models import covariates as shared
from pandalus.models.biology import MortalityAtLength
from pandalus.models.compositions import SampleSettings
from pandalus.models.error_families import ErrorFamily, ErrorSettings, Gamma
from pandalus.models.process_errors import ProjectionSettings

SEASONS = ("spring", "summer", "fall", "winter")
SEASON_NAMES = {**{season: season for season in SEASONS}, "autumn": "fall"}
FALL = SEASONS.index("fall")
SOURCES = ("fishery", "survey")
CATCH_STAGES = ("male", "primiparous", "multiparous", "female")
SURVEY_STAGES = ("male", "female")
# The factor on catchability for males, primiparous and multiparous females in each season.
# Males in spring are the standard, and no female is primiparous after summer.
TARGETING = (
    (None, "T_spring_primiparous", "T"),
    ("T_summer_male", "T_summer_primiparous", "T_summer_multiparous"),
    ("T_fall_male", None, "T_fall_female"),
    ("T_winter_male", None, "T_winter_female"),
)

Season = Annotated[
    Literal["spring", "summer", "fall", "winter"],
    BeforeValidator(lambda name: SEASON_NAMES.get(str(name).lower(), name)),
]
Period = tuple[Integer, Integer]  # its first and last year


class Data(ReadOptions):
    effort: str = "effort.csv"
    catch: str = "catch.csv"
    survey: str = "survey.csv"
    lengths: Files = "lengths.csv"
    sample_sizes: Files | None = None  # the numbers measured, if `lengths` does not hold them
    covariates: str | None = None  # covariates.csv, if any is in use
    unit: str = "individuals"  # of the catch, unless its header names one


class LifeCycle(Section):
    ages: Integer = Field(default=4, ge=2, le=12)  # of males
    season_months: tuple[Positive, Positive, Positive, Positive] = (2, 3, 4, 3)
    survey_season: Season = "summer"
    M_at_length: MortalityAtLength | None = None  # pairs of mm and M, in place of one M
    sex_change: Literal["random_walk", "follows_males"] = "random_walk"

    @model_validator(mode="after")
    def _check_months(self) -> Self:
        if abs(sum(self.season_months) - 12) > 1e-6:
            raise ValueError(
                f"season_months add up to {sum(self.season_months):g}. Give the months of spring, "
                "summer, fall and winter, 12 in all."
            )
        return self

    @property
    def durations(self) -> Array:
        return np.array(self.season_months) / 12

    @property
    def starts(self) -> Array:
        """Of the seasons, in years from the start of spring."""
        return np.cumsum(self.durations) - self.durations


class Lengths(Section):
    """The model's classes, in mm. By default they are those of the samples."""

    likelihood: Literal["dirichlet_multinomial", "robust_normal"] = "dirichlet_multinomial"
    lower: Number | None = Field(default=None, ge=0)  # the lower edge of the first class
    upper: Positive | None = None  # the upper edge of the last
    width: Positive | None = None

    @property
    def midpoints(self) -> Array:
        assert self.lower is not None and self.upper and self.width, "reading fills them in"
        count = round((self.upper - self.lower) / self.width)
        return np.round(self.lower + self.width * (np.arange(count) + 0.5), 9)

    @property
    def edges(self) -> Array:
        assert self.upper and self.width, "reading fills them in"
        return np.append(self.midpoints - self.width / 2, self.upper).round(9)

    def place(self, lengths: Array) -> IntArray:
        """The class of each length. One beyond the range goes to an end class, as in the model."""
        return np.searchsorted((self.midpoints[:-1] + self.midpoints[1:]) / 2, lengths)


class Growth(Section):
    estimate: Literal["jointly", "beforehand"] = "jointly"
    # For "beforehand". What is left out here comes from a modal analysis of the samples.
    mu_r: dict[int, Positive] = {}  # mean length of the recruits, by year
    mu0: tuple[Positive, ...] = ()  # mean lengths in the first spring, from age 2

    @model_validator(mode="after")
    def _check_use(self) -> Self:
        if self.estimate == "jointly" and (self.mu_r or self.mu0):
            raise ValueError('mu_r and mu0 fix growth. Add estimate = "beforehand", or drop them.')
        return self


class Fishery(Section):
    catchability: Literal["spring_targeting", "by_season_and_stage"] = "spring_targeting"


class Covariate(shared.Covariate):
    acts_on: Literal["recruitment", "M", "L50sex"]


class Weights(Section):
    """Grams. A male weighs male_a times its length in mm to the power male_b."""

    male_a: Positive
    male_b: Positive
    primiparous: Positive
    multiparous: Positive


class ReferencePoints(Section):
    """For females at the start of spring."""

    tied_to_basis: ClassVar = ("blim", "btrigger", "period")

    basis: Literal["fraction", "number"] = "fraction"  # of the period's mean, or in data.unit
    blim: Positive = 0.3
    btrigger: Positive = 0.5
    period: Period | None = None  # by default, all the years of data

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.basis == "number" and not {"blim", "btrigger"} <= self.model_fields_set:
            raise ValueError('With basis = "number", give both blim and btrigger.')
        if self.basis == "number" and self.period:
            raise ValueError('With basis = "number" the period has no use. Drop one of the two.')
        if self.basis == "fraction" and max(self.blim, self.btrigger) > 5:
            raise ValueError(
                "blim and btrigger are fractions of the reference period's mean, such as 0.3. "
                'To give numbers of females, add basis = "number".'
            )
        if self.blim > self.btrigger:
            raise ValueError(
                f"blim ({self.blim:g}) must not be above btrigger ({self.btrigger:g}). Give both."
            )
        return self


class Projection(ProjectionSettings):
    # Left unset, it is "independent" in advice and "falls_with_females" in a closed loop.
    recruitment: Literal["independent", "falls_with_females"] | None = None
    recruitment_period: Period | None = None  # by default, all the years of data
    effort_years: Integer = Field(default=3, ge=1)  # how many of the last give the seasonal pattern


class Priors(Section):
    Linf: Prior = parse_prior(28)
    K: Prior = parse_prior("lognormal(median=0.4, sdlog=0.25)")
    cv: Prior = parse_prior("lognormal(median=0.08, sdlog=0.25)")
    mu_r: Prior = parse_prior(10)
    sigma_mu_r: Prior = parse_prior(0.08)
    sigma_mu0: Prior = parse_prior(0.04)

    R: Prior | None = None  # by default, scaled to the catch
    sigma_R: Prior = parse_prior(0.8)
    N0_decline: Prior = parse_prior(0.6)
    N0_female: Prior = parse_prior(0.125)
    sigma_N0: Prior = parse_prior(1)

    M: Prior | None = None  # 0.5, unless M_at_length takes its place
    M_factor: Prior | None = None  # on M_at_length; 1
    sigma_M: Prior = parse_prior(0.05)

    L50sex: Prior = parse_prior("lognormal(median=23, sdlog=0.1)")
    Rsex: Prior = parse_prior("lognormal(median=2.5, sdlog=0.4)")
    sigma_sex: Prior = parse_prior(0.1)
    males_effect: Prior | None = None

    q: Prior | None = None  # by default, scaled to the effort
    sigma_q: Prior = parse_prior(0.05)
    sigma_effort: Prior | None = None  # by default from its changes, if some effort is unknown
    L50f: Prior = parse_prior("normal(mean=20, sd=3)")
    Rf: Prior = parse_prior("lognormal(median=4, sdlog=0.5)")
    T: Prior = parse_prior("lognormal(median=3, sdlog=0.7)")
    T_spring_primiparous: Prior | None = None
    T_summer_male: Prior | None = None
    T_summer_primiparous: Prior | None = None
    T_summer_multiparous: Prior | None = None
    T_fall_male: Prior | None = None
    T_fall_female: Prior | None = None
    T_winter_male: Prior | None = None
    T_winter_female: Prior | None = None

    qs: Prior | None = None  # by default about 1, if the survey counts in the unit of the catch
    L50s: Prior = parse_prior("normal(mean=15, sd=3)")
    Rs: Prior = parse_prior("lognormal(median=4, sdlog=0.5)")

    cv_catch: Prior = parse_prior(0.1)
    cv_survey: Prior = parse_prior(0.1)
    concentration_fishery: Prior = parse_prior("lognormal(median=300, sdlog=2)")
    concentration_survey: Prior = parse_prior("lognormal(median=300, sdlog=2)")


class SexStructuredSettings(Settings):
    model: str = "sex-structured"
    data: Data = Data()
    population: LifeCycle = LifeCycle()
    lengths: Lengths = Lengths()
    samples: SampleSettings = SampleSettings()
    growth: Growth = Growth()
    fishery: Fishery = Fishery()
    weights: Weights | None = None
    indices: dict[Literal["survey"], ErrorSettings] = {}
    covariates: dict[str, Covariate] = {}
    priors: Priors = Priors()
    reference_points: ReferencePoints = ReferencePoints()
    projection: Projection = Projection()

    @property
    def families(self) -> dict[str, ErrorFamily]:
        """The errors of the catch and of the survey's totals: equations 16 and 17 by default."""
        survey = self.indices.get("survey", ErrorSettings())
        return {"catch": Gamma(), "survey": survey.family(Gamma.name)}
