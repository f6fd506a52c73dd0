"""What the user asks of a projection."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from pandalus.advice.rules import (
    Cap,
    DfoRule,
    IcesMsyRule,
    IcesRule,
    IndexRule,
    NafoRule,
    Rule,
    Stock,
    UserLimits,
    UserRule,
)
from pandalus.errors import InputError, suggest
from pandalus.inputs.limits import MAX_PROJECTION_YEARS
from pandalus.inputs.settings import Integer, Number, Positive, Section

DEFAULT_YEARS = 3
# Each rule's name, and the argument that holds its settings.
RULES = {name: name.replace("-", "_") for name in ("ices", "ices-msy", "nafo", "dfo", "index")}
USUAL_RULES = ("ices", "nafo", "index")
_DEFAULT_RISK = 0.05  # ICES's limit for a precautionary rule


def one_or_more(given: object) -> list[Any]:
    if isinstance(given, Mapping):
        raise ValueError(f"Give a number or a list of numbers, not {given!r}.")
    if isinstance(given, np.ndarray):
        given = given.tolist()
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)  # type: ignore[call-overload]


_Many = BeforeValidator(one_or_more)
Amount = Annotated[Number, Field(ge=0, lt=1e100)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
_YEARLY = Field(min_length=1, max_length=MAX_PROJECTION_YEARS + 1)
ByYear = Annotated[list[Amount], _Many, _YEARLY]
_Interim = Annotated[list[Amount], _Many, Field(max_length=MAX_PROJECTION_YEARS)]


class FutureRequest(Section):
    """What advice and a management strategy evaluation both take."""

    catch: Annotated[list[ByYear], _Many] = []  # each option: one catch, or one for every year
    # By name: a user's function, or None for one of RULES.
    rule: dict[str, Callable[..., Any] | None] = {}
    ices: IcesRule = IcesRule()
    ices_msy: IcesMsyRule = IcesMsyRule()
    nafo: NafoRule = NafoRule()
    dfo: DfoRule = DfoRule()
    index: IndexRule = IndexRule()
    cap: Number | None = Field(default=None, gt=0, le=1)
    cap_down: Number | None = Field(default=None, gt=0, le=1)  # by default the same as `cap`
    max_risk: Probability | None = None
    years: Integer | None = Field(default=None, ge=1, le=MAX_PROJECTION_YEARS)
    # Measurements from the first projected year on.
    drivers: dict[str, Annotated[list[Number], _Many, _YEARLY]] = {}
    projection: dict[str, Any] = {}  # laid over the run's [projection]
    # For values that were given by year: the key, the name of any driver, and the first year.
    dated: list[tuple[str, str, int]] = []

    @property
    def risk_limit(self) -> float:
        return self.max_risk or _DEFAULT_RISK

    @property
    def cap_on_change(self) -> Cap:
        return Cap(self.cap, self.cap_down or self.cap)

    def rules(self, stock: Stock) -> dict[str, Rule]:
        """The rules that are asked for, by name, before any cap."""
        rules: dict[str, Rule] = {}
        for name, function in self.rule.items():
            if function is None:
                rules[name] = getattr(self, RULES[name])
            else:
                own = getattr(function, "limits", {})
                limits = UserLimits.parse(own, f"In the limits of the rule '{name}'")
                rules[name] = UserRule(name=name, function=function, **dict(limits))
        return {name: rule.applied_to(stock) for name, rule in rules.items()}

    def refuse_idle_settings(self) -> None:
        for name, key in RULES.items():
            if getattr(self, key).model_fields_set and name not in self.rule:
                raise InputError(
                    f"The {name} rule has settings but is not asked for. Add the rule."
                )

    def first_years(self, first_year: int) -> dict[str, int]:
        """The year with which each argument's values begin, in a projection from `first_year`."""
        return {"catch": first_year, "drivers": first_year}

    def check_dates(self, first_year: int) -> None:
        """Refuse values by year that do not begin where the projection needs them."""
        for key, name, year in self.dated:
            if year != (due := self.first_years(first_year)[key]):
                raise InputError(
                    f"The {name or key} is given from {year}, but must begin in {due}. Give a "
                    f"value for each year from {due} on."
                )

    @model_validator(mode="before")
    @classmethod
    def _read_dates(cls, given: Any) -> Any:
        """Turn each {year: value} into a list, and note its first year."""
        given, dated = dict(given), []

        def listed(values: Any, key: str, name: str = "") -> Any:
            if not isinstance(values, Mapping):
                return values
            by_year = {int(year): v for year, v in values.items() if str(year).isdecimal()}
            years = sorted(by_year)
            if not years or len(years) < len(values) or years[-1] - years[0] >= len(years):
                raise ValueError(
                    f"The {name or key} by year needs years that follow each other, as in "
                    f"{{2025: 9000, 2026: 8000}}, not {values!r}."
                )
            dated.append((key, name, years[0]))
            return [by_year[year] for year in years]

        if "catch" in given:
            catch = given["catch"]
            options = [catch] if isinstance(catch, Mapping) else one_or_more(catch)
            given["catch"] = [listed(option, "catch") for option in options]
        for key in given.keys() & {"interim_catch", "interim_f"}:
            given[key] = listed(given[key], key)
        if "drivers" in given:
            given["drivers"] = {n: listed(v, "drivers", n) for n, v in given["drivers"].items()}
        return given | ({"dated": dated} if dated else {})

    @field_validator("rule", mode="before")
    @classmethod
    def _by_name(cls, given: Any) -> dict[str, Any]:
        named: dict[str, Any] = {}
        for rule in [given] if isinstance(given, Mapping) else one_or_more(given):
            if isinstance(rule, str):
                if rule not in RULES:
                    raise ValueError(f"Unknown rule '{rule}'. {suggest(rule, RULES)}")
                own = {rule: None}
            else:
                own = dict(rule) if isinstance(rule, Mapping) else {_name_of(rule): rule}
                if not all(map(_takes_one_argument, own.values())):
                    raise ValueError(
                        f"A rule is a name or a function of one argument, not {rule!r}."
                    )
            for name, function in own.items():
                is_taken = name in named and (function or named[name])
                if is_taken or (function and (name in USUAL_RULES or "=" in str(name))):
                    raise ValueError(
                        f"'{name}' cannot name your rule. Give each a name of its own, with no "
                        "'=', as in rule={'cautious': my_rule}."
                    )
            named |= own
        return named


def _name_of(function: object) -> str:
    return str(getattr(function, "__name__", "own")).strip("<>")


def _takes_one_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind(None)
    except (TypeError, ValueError):
        return False
    return True


class AdviceRequest(FutureRequest):
    f: Annotated[list[Amount], _Many] = []  # multiples of Fmsy
    f_current: Annotated[list[Amount], _Many] = []  # multiples of F in the last year with a catch
    target_biomass: Annotated[list[Positive], _Many] = []  # levels of the leading stock indicator
    target_year: Integer | None = None  # by default the year after the advice year
    target_probability: Probability = 0.5
    interim_catch: _Interim = []
    interim_f: _Interim = []  # multiples of the current F, for the years after those
    # The rest comes from [advice] alone.
    further_risks: list[Probability] = []  # like `max_risk`
    labels: dict[str, str] = {}  # by label, the name of each option's scenario; the basis first
    previous_tac: Amount | None = None
    previous_advice: Amount | None = None

    @property
    def last_advice(self) -> float | None:
        """What a cap is measured from. If this is not known, the last catch stands in."""
        return self.previous_tac if self.previous_advice is None else self.previous_advice

    @property
    def interim_years(self) -> int:
        return len(self.interim_catch) + len(self.interim_f)

    @property
    def stated_years(self) -> int | None:
        """The number of years asked for, or else that of the longest catch or driver given."""
        spans = [len(option) for option in self.catch if len(option) > 1]
        spans += [max(len(d) - self.interim_years, 1) for d in self.drivers.values() if len(d) > 1]
        return self.years or max(spans, default=None)

    @property
    def advice_years(self) -> int:
        return self.stated_years or DEFAULT_YEARS

    def briefest(self) -> Self:
        """The same options in the advice year alone, unless a limit on risk spans later ones."""
        return self if self.max_risk else self.replace(years=1)

    @property
    def has_options(self) -> bool:
        options = (self.catch, self.f, self.f_current, self.rule, self.target_biomass)
        return any(options) or bool(self.max_risk)

    def first_years(self, first_year: int) -> dict[str, int]:
        return super().first_years(first_year) | {
            "interim_catch": first_year,
            "interim_f": first_year + len(self.interim_catch),
            "catch": first_year + self.interim_years,
        }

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
        self.refuse_idle_settings()
        if (
            not self.target_biomass
            and {"target_year", "target_probability"} & self.model_fields_set
        ):
            raise ValueError("A target's year or probability needs a target biomass. Add one.")
        return self
