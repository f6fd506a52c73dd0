"""What the user asks of a projection."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pandalus.advice.rules import IcesRule, NafoRule
from pandalus.inputs.limits import MAX_PROJECTION_YEARS
from pandalus.inputs.settings import Integer, Number, Section

DEFAULT_YEARS = 3


def _one_or_more(given: object) -> object:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


_Many = BeforeValidator(_one_or_more)
Amount = Annotated[Number, Field(ge=0, lt=1e100)]
ByYear = Annotated[list[Amount], _Many, Field(min_length=1, max_length=MAX_PROJECTION_YEARS + 1)]


class AdviceRequest(Section):
    catch: Annotated[list[ByYear], _Many] = []  # each option: one catch, or one for every year
    f: Annotated[list[Amount], _Many] = []  # multiples of Fmsy
    rule: Annotated[list[Literal["ices", "nafo"]], _Many] = []
    max_risk: Number | None = Field(default=None, gt=0, lt=1)
    years: Integer | None = Field(default=None, ge=1, le=MAX_PROJECTION_YEARS)
    interim_catch: Amount | None = None
    drivers: dict[str, ByYear] = {}  # from the first projected year on
    ices: IcesRule = IcesRule()
    nafo: NafoRule = NafoRule()

    @property
    def interim_years(self) -> int:
        return int(self.interim_catch is not None)

    @property
    def advice_years(self) -> int:
        """As asked; else as many as a catch or a driver is given for; else the default."""
        spans = [len(option) for option in self.catch if len(option) > 1]
        spans += [len(d) - self.interim_years for d in self.drivers.values() if len(d) > 1]
        return self.years or max(spans, default=DEFAULT_YEARS)

    @property
    def has_options(self) -> bool:
        return bool(self.catch or self.f or self.rule or self.max_risk)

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
        for rule in ("ices", "nafo"):
            if getattr(self, rule).model_fields_set and rule not in self.rule:
                raise ValueError(
                    f"The {rule} rule has settings but is not asked for. Add the rule."
                )
        return self
