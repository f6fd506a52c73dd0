"""What the user asks of a projection."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pandalus.advice.rules import IcesRule, NafoRule
from pandalus.inputs.limits import MAX_PROJECTION_YEARS
from pandalus.inputs.settings import Integer, Number, Positive, Section

DEFAULT_YEARS = 3


def one_or_more(given: object) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


_Many = BeforeValidator(one_or_more)
Amount = Annotated[Number, Field(ge=0, lt=1e100)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
_YEARLY = Field(min_length=1, max_length=MAX_PROJECTION_YEARS + 1)
ByYear = Annotated[list[Amount], _Many, _YEARLY]
_Interim = Annotated[list[Amount], _Many, Field(max_length=MAX_PROJECTION_YEARS)]


class FutureRequest(Section):
    """What advice and a closed loop both take."""

    catch: Annotated[list[ByYear], _Many] = []  # each option: one catch, or one for every year
    max_risk: Probability | None = None
    years: Integer | None = Field(default=None, ge=1, le=MAX_PROJECTION_YEARS)
    # Measurements from the first projected year on.
    drivers: dict[str, Annotated[list[Number], _Many, _YEARLY]] = {}
    projection: dict[str, Any] = {}  # laid over the run's [projection]
    ices: IcesRule = IcesRule()
    nafo: NafoRule = NafoRule()

    def refuse_idle_settings(self, rules: Iterable[str], asked: Iterable[object]) -> None:
        for rule in rules:
            if getattr(self, rule).model_fields_set and rule not in asked:
                raise ValueError(
                    f"The {rule} rule has settings but is not asked for. Add the rule."
                )


class AdviceRequest(FutureRequest):
    f: Annotated[list[Amount], _Many] = []  # multiples of Fmsy
    f_current: Annotated[list[Amount], _Many] = []  # multiples of F in the last year with a catch
    rule: Annotated[list[Literal["ices", "nafo"]], _Many] = []
    target_biomass: Annotated[list[Positive], _Many] = []  # levels of the leading stock indicator
    target_year: Integer | None = None  # by default the year after the advice year
    target_probability: Probability = 0.5
    interim_catch: _Interim = []
    interim_f: _Interim = []  # multiples of the current F, for the years after those

    @property
    def interim_years(self) -> int:
        return len(self.interim_catch) + len(self.interim_f)

    @property
    def stated_years(self) -> int | None:
        """As asked, or else as many as a catch or a driver is given for."""
        spans = [len(option) for option in self.catch if len(option) > 1]
        spans += [max(len(d) - self.interim_years, 1) for d in self.drivers.values() if len(d) > 1]
        return self.years or max(spans, default=None)

    @property
    def advice_years(self) -> int:
        return self.stated_years or DEFAULT_YEARS

    @property
    def has_options(self) -> bool:
        options = (self.catch, self.f, self.f_current, self.rule, self.target_biomass)
        return any(options) or bool(self.max_risk)

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        by_year = [("catch", option, self.advice_years) for option in self.catch]
        by_year += [(*d, self.advice_years + self.interim_years) for d in self.drivers.items()]
        for name, values, needed in by_year:
            if len(values) not in (1, needed):
                raise ValueError(
                    f"The {name} is given for {len(values)} years, but {needed} are projected. "
                    "Give one value, or one for each year."
                )
        self.refuse_idle_settings(("ices", "nafo"), self.rule)
        if (
            not self.target_biomass
            and {"target_year", "target_probability"} & self.model_fields_set
        ):
            raise ValueError("A target's year or probability needs a target biomass. Add one.")
        return self
