"""The assessment file of the biomass budget. What is left as None is filled in from the data."""

from itertools import accumulate
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from pandalus.arrays import Array
from pandalus.inputs import limits
from pandalus.inputs.priors import Prior, make_prior
from pandalus.inputs.settings import Integer, Number, Positive, Section, Settings
from pandalus.inputs.source import ReadOptions

SPAWN = "Spawn"  # the group of age 0, which no length class holds
OLDEST_AGE = 12
LARGEST_CHANGE = 10  # in mortality per year, over a whole scenario
PAPER_GROUPS = {
    "1": (7.0, 9.0),
    "2": (11.0, 12.0),
    "3": (15.0, 16.0),
    "4": (18.0, 20.0),
    "5": (21.0, 22.0),
}
PAPER_FOOD_PER_GROWTH = 2.904
NumberUnit = Literal["individuals", "thousands", "millions", "billions"]


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"Give [from, to], with {pair[0]:g} below {pair[1]:g}.")
    return pair


def _text_keys(given: object) -> object:
    """Keys are text in TOML, but a Python user would write an age or a year as a number."""
    return {str(key): value for key, value in given.items()} if isinstance(given, dict) else given


def _listed(given: object) -> object:
    return [given] if isinstance(given, int | float) else given


NotNegative = Annotated[Number, Field(ge=0)]
LengthRange = Annotated[tuple[NotNegative, Positive], AfterValidator(_rising)]  # mm, [from, to)
YearRange = Annotated[tuple[Integer, Integer], AfterValidator(_rising)]  # both ends included
TextKeys = BeforeValidator(_text_keys)


class BudgetData(ReadOptions):
    file: str | None = None  # numbers at length
    yearly_file: str | None = None  # yield, and other series from outside the survey
    unit: NumberUnit | None = None
    rounding: NotNegative | None = None  # the step to which the numbers were rounded
    detection_limit: Positive | None = None  # a zero stands for a number below this


class Weight(Section):
    """Weight in g is coefficient * length^exponent, with carapace length in mm."""

    coefficient: Annotated[Positive, Field(le=1)] = 0.000657
    exponent: Annotated[Number, Field(ge=2, le=4)] = 3

    def at(self, lengths: Array) -> Array:
        return self.coefficient * lengths**self.exponent


class YearClasses(Section):
    groups: Annotated[dict[str, LengthRange] | None, TextKeys] = None  # by age
    reference_years: Annotated[dict[str, YearRange], TextKeys] = {}  # by age, and for "Spawn"

    @field_validator("groups")
    @classmethod
    def _check_groups(cls, groups: dict[str, LengthRange] | None) -> dict[str, LengthRange] | None:
        if groups is None:
            return None
        ages = [age for age in range(1, OLDEST_AGE + 1) if str(age) in groups]
        if len(ages) != len(groups) or len(ages) < 2 or ages[-1] - ages[0] != len(ages) - 1:
            raise ValueError(
                f"Name two or more groups by consecutive ages from 1 to {OLDEST_AGE}, "
                "as in { 2 = [11, 12], 3 = [15, 16] }."
            )
        for age in ages[1:]:
            if groups[str(age)][0] < groups[str(age - 1)][1]:
                raise ValueError(
                    f"Group {age} begins before group {age - 1} ends. Give older groups greater "
                    "lengths, with no overlap."
                )
        return {str(age): groups[str(age)] for age in ages}


class Adults(Section):
    lengths: LengthRange = (21, 28)  # those of formula V; anything shorter is juvenile
    length_scale: Annotated[Number, Field(ge=1, le=1000)] = 43.75  # mm in one unit of x
    annual_growth: Annotated[Number, Field(ge=0.001, le=1)] = 0.05  # in x
    fit_to: Annotated[dict[str, Positive], TextKeys] = {}  # year -> another upper length for V


class Scenario(Section):
    """A value for each year ahead. A single value serves every year."""

    recruitment: Annotated[tuple[NotNegative, ...] | None, BeforeValidator(_listed)] = None
    mortality_change: Annotated[tuple[Number, ...], BeforeValidator(_listed)] = (0,)

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        counts = {len(self.mortality_change)}
        counts |= {len(self.recruitment)} if self.recruitment is not None else set()
        if 0 in counts or len(counts - {1}) > 1 or max(counts) > limits.MAX_PROJECTION_YEARS:
            raise ValueError(
                "Give recruitment and mortality_change one value each, or lists of the same "
                f"length, from 1 to {limits.MAX_PROJECTION_YEARS} years."
            )
        changes = self.mortality_change * (max(counts) // len(self.mortality_change))
        if abs(total := max(accumulate(changes), key=abs)) > LARGEST_CHANGE:
            raise ValueError(
                f"Each mortality_change adds to the years before, and these reach {total:g}. "
                f"Give rates, not percentages, that stay within {LARGEST_CHANGE} in all."
            )
        return self


def _sd(median: float, sdlog: float) -> Prior:
    """No survey is good to 1%, and the bound keeps the fit stable on data without noise."""
    return make_prior("lognormal", {"median": median, "sdlog": sdlog, "lower": 0.01})


def _correlation(meanlogit: float) -> Prior:
    return make_prior(
        "logitnormal", {"meanlogit": meanlogit, "sdlogit": 1, "lower": -1, "upper": 1}
    )


def fixed(value: float) -> Prior:
    return Prior("fixed", (("value", float(value)),))


class BudgetPriors(Section):
    # The cohort filter
    sigma_index: Prior = _sd(0.3, 0.9)  # each group has its own, with this prior
    sigma_year_class: Prior = _sd(0.4, 0.7)
    sigma_mortality: Prior = _sd(0.2, 0.7)
    rho_mortality: Prior = _correlation(0)
    # The pooled regression
    sigma_level: Prior = _sd(0.3, 0.7)
    rho_level: Prior = _correlation(1)
    sigma_slope: Prior = _sd(0.15, 0.7)
    sigma_curvature: Prior = _sd(0.08, 0.7)
    sigma_length: Prior = _sd(0.1, 0.7)
    tail_ratio: Prior = make_prior("lognormal", {"median": 5, "sdlog": 0.7, "lower": 1})
    # Rates of the budget, on which the survey has nothing to say
    survey_factor: Prior = fixed(1)
    tau: Prior | None = None
    food_per_growth: Prior | None = None
    b: Prior | None = None
    p2_juvenile: Prior | None = None
    p2_adult: Prior | None = None
    yield_ratio: Prior | None = None
    spawn_biomass: Prior = fixed(0)

    @model_validator(mode="after")
    def _check_adult_feeding(self) -> Self:
        if self.p2_adult is not None and self.food_per_growth is not None:
            raise ValueError(
                "p2_adult and food_per_growth each settle what the adults eat. Keep one of them."
            )
        return self


class BudgetSettings(Settings):
    model: Literal["budget"] = "budget"
    data: BudgetData = BudgetData()
    weight: Weight | None = None
    year_classes: YearClasses = YearClasses()
    adults: Adults = Adults()
    priors: BudgetPriors = BudgetPriors()
    scenario: Scenario = Scenario()
