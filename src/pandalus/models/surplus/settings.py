"""The assessment file of the surplus-production model."""

import re
from collections.abc import Mapping, Set
from contextlib import suppress
from numbers import Real
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, field_validator, model_validator

from pandalus.errors import InputError, suggest
from pandalus.inputs.priors import Prior, make_prior, parse_prior
from pandalus.inputs.series import IndexColumns, SeriesData
from pandalus.inputs.settings import Integer, Positive, Section, Settings
from pandalus.models.covariates import Covariate
from pandalus.models.error_families import ErrorSettings
from pandalus.models.process_errors import ProjectionSettings
from pandalus.models.status import MsyReferencePoints
from pandalus.models.wording import listing

NAMED_SHAPES = {"schaefer": 2.0, "fox": 1.0}
Years = Annotated[tuple[Integer, ...], AfterValidator(lambda years: tuple(sorted(set(years))))]
_SPAN = re.compile(r"(\d{1,4})(?:\s*[-–:]\s*(\d{1,4}))?")


def span_name(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def span_years(span: object) -> range:
    """The years of a span that is written as "2009-2023", or as one year."""
    match = _SPAN.fullmatch(str(span).strip())
    years = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not years:
        raise InputError(
            f"'{span}' is no year or span of years. Write one year, or the first and the last as "
            'in "2009-2023".'
        )
    return years


def _fmsy(median: float, sdlog: float) -> Prior:
    # Above 1, MSY would exceed Bmsy, and Schaefer's yearly steps would cycle without settling.
    return make_prior("lognormal", {"median": median, "sdlog": sdlog, "upper": 1})


# Priors on Fmsy by life history, as in Fmsy = "shrimp". docs/priors.md gives the reasons.
LIFE_HISTORIES = {
    "shrimp": _fmsy(0.25, 0.6),
    "fish": _fmsy(0.15, 0.6),
    "slow": _fmsy(0.05, 0.6),
    "unknown": _fmsy(0.07, 1.3),
}


def by_life_history(written: object) -> object:
    """The prior that a single word names. Anything else is left to be read as a prior."""
    if not (isinstance(written, str) and written.replace(" ", "").isalpha()):
        return written
    if (name := written.strip().lower()) not in LIFE_HISTORIES:
        names = listing(f'"{known}"' for known in LIFE_HISTORIES)
        raise InputError(
            f"Unknown life history '{written}'. There are {names}. Name one, or write a prior "
            'such as "lognormal(median=0.2, sdlog=0.5)".'
        )
    return LIFE_HISTORIES[name]


class Regimes(Section):
    shifts: Years = Field(min_length=1)  # the first years of new regimes


class Production(Section):
    shape: Literal["schaefer", "fox", "estimated"] | float = "schaefer"
    productivity: Literal["constant", "random_walk"] | Regimes = "constant"

    @property
    def is_random_walk(self) -> bool:
        return self.productivity == "random_walk"

    @property
    def shifts(self) -> tuple[int, ...]:
        return self.productivity.shifts if isinstance(self.productivity, Regimes) else ()

    @field_validator("productivity", mode="before")
    @classmethod
    def _name_or_regimes(cls, given: object) -> object:
        if isinstance(given, Regimes) or given in ("constant", "random_walk"):
            return given
        with suppress(ValidationError):
            return Regimes.model_validate(given)
        raise ValueError(
            'Give "constant", "random_walk", or the first years of new regimes as in '
            f"{{ shifts = [2012] }}, not {given!r}."
        )

    @field_validator("shape", mode="before")
    @classmethod
    def _name_or_number(cls, shape: object) -> object:
        names = [*NAMED_SHAPES, "estimated"]
        if isinstance(shape, str):
            if shape.lower() not in names:
                raise ValueError(f"Unknown shape '{shape}'. {suggest(shape, names)} Or a number m.")
            return shape.lower()
        if isinstance(shape, bool) or not isinstance(shape, Real) or not 0 < float(shape) <= 100:
            raise ValueError(f"The shape m must be above 0 and at most 100, not {shape!r}.")
        return shape


class Catch(Section):
    sigma: Prior | None = None  # log scale; added in squares to a column catch_se
    missing: Literal["refuse", "estimate"] = "refuse"
    missing_sd: Positive | None = None  # of the yearly change in log catch through a gap


class ProductivityCovariate(Covariate):
    acts_on: Literal["productivity"]


class Predator(Section):
    """The names of the predator's columns. Consumption is in the unit of the catches."""

    biomass: str
    consumption: str | None = None


class Priors(Section):
    MSY: Prior | None = None
    Fmsy: Prior | None = None
    r: Prior | None = None
    K: Prior | None = None
    P1: Prior | None = None
    b_bmsy: dict[int, Prior] | None = None  # by year
    # By span of years. Reading turns "light" into a span, and an empty table is no such prior.
    f_fmsy: dict[str, Prior] | Literal["light"] | None = None
    sigma_process: Prior | None = None
    m: Prior | None = None
    Bmsy_K: Prior | None = None
    Vmax: Prior | None = None
    P50: Prior | None = None
    sigma_consumption: Prior | None = None
    sigma_productivity: Prior | None = None
    productivity_shift: Prior | None = None

    _life_history = field_validator("Fmsy", mode="before")(by_life_history)

    @property
    def f_fmsy_spans(self) -> dict[str, Prior]:
        return self.f_fmsy if isinstance(self.f_fmsy, dict) else {}

    @field_validator("f_fmsy", mode="before")
    @classmethod
    def _by_span(cls, given: object) -> object:
        if given is None or (isinstance(given, str) and given.strip().lower() == "light"):
            return given and "light"
        if not isinstance(given, Mapping):
            raise ValueError(
                'Give "light", or the years with their prior as in '
                f'{{ "2009-2023" = "lognormal(median=1.1, sdlog=0.6)" }}, not {given!r}.'
            )
        spans = [span_years(span) for span in given]
        if len(set().union(*spans)) < sum(map(len, spans)):
            raise ValueError("Two spans share a year, which would count twice. Keep them apart.")
        priors = map(parse_prior, given.values())
        return {span_name(s[0], s[-1]): prior for s, prior in zip(spans, priors, strict=True)}

    @model_validator(mode="after")
    def _one_of_each_pair(self) -> Self:
        for first, second in (("Fmsy", "r"), ("m", "Bmsy_K")):
            if getattr(self, first) and getattr(self, second):
                raise ValueError(
                    f"{first} and {second} determine each other. Give a prior to one of them."
                )
        if self.MSY and self.K and (self.Fmsy or self.r):
            rate = "Fmsy" if self.Fmsy else "r"
            raise ValueError(
                f"Any two of MSY, {rate} and K determine the third. Remove one of their priors."
            )
        return self


class Index(IndexColumns, ErrorSettings):
    q: Prior | None = None
    sigma: Prior | None = None
    error_scale: dict[int, Positive] = {}
    creep: Prior | None = None  # the yearly change of log q
    q_shifts: Years = ()


class SurplusSettings(Settings):
    model: Literal["surplus"] = "surplus"
    data: SeriesData = SeriesData()
    production: Production = Production()
    predator: Predator | None = None
    catch: Catch = Catch()
    covariates: dict[str, ProductivityCovariate] = {}
    priors: Priors = Priors()
    indices: dict[str, Index] = {}
    reference_points: MsyReferencePoints = MsyReferencePoints()
    projection: ProjectionSettings = ProjectionSettings()
    whole_priors: ClassVar[frozenset[str]] = frozenset({"f_fmsy"})

    @classmethod
    def displaced_priors(cls, present: Set[str], added: Set[str]) -> set[str]:
        """A saved run spells out two of MSY, Fmsy and K. A rate replaces a rate, and K the MSY."""
        rates = {"Fmsy", "r"}
        displaced = present & rates if added & rates else set()
        if "K" in added and (present | added) & rates:
            displaced |= present & {"MSY"}
        return set(displaced - added)

    @property
    def is_deterministic(self) -> bool:
        prior = self.priors.sigma_process
        return bool(prior and prior.is_fixed and prior["value"] == 0)

    @property
    def other_errors(self) -> list[str]:
        """The names of the indices whose errors are not lognormal."""
        return [name for name, index in self.indices.items() if index.family().name != "lognormal"]

    @property
    def uses_effort(self) -> bool:
        """Whether an index's effort can inform a catch that is missing."""
        has_effort = any(index.from_effort for index in self.indices.values())
        return has_effort and self.catch.missing == "estimate"

    @property
    def productivity_changes(self) -> bool:
        return self.production.productivity != "constant" or bool(self.covariates)

    @model_validator(mode="after")
    def _refuse_idle_priors(self) -> Self:
        """A prior that the model would ignore is a mistake."""
        needs = {
            ("m", "Bmsy_K"): (
                self.production.shape == "estimated",
                'shape = "estimated" under [production]',
            ),
            ("Vmax", "P50"): (self.predator, "a [predator] table"),
            ("sigma_consumption",): (
                self.predator and self.predator.consumption,
                "a consumption column under [predator]",
            ),
            ("sigma_productivity",): (
                self.production.is_random_walk,
                'productivity = "random_walk" under [production]',
            ),
            ("productivity_shift",): (
                self.production.shifts,
                "productivity = { shifts = [...] } under [production]",
            ),
        }
        if self.catch.missing_sd and self.catch.missing != "estimate":
            raise ValueError("key 'catch.missing_sd' needs missing = \"estimate\". Add it.")
        for names, (in_use, remedy) in needs.items():
            for name in names:
                if getattr(self.priors, name) and not in_use:
                    raise ValueError(
                        f"key 'priors.{name}' needs {remedy}. Add it, or remove {name}."
                    )
        return self
