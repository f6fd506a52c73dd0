"""The table [advice] of an assessment file, and the request that follows from it."""

from collections.abc import Mapping
from typing import Any, Self, TypeVar

from pydantic import Field, model_validator

from pandalus.advice.naming import catch_name, option_name
from pandalus.advice.projection import check_drivers, with_projection
from pandalus.advice.request import RULES, AdviceRequest, Amount, FutureRequest, Probability
from pandalus.errors import InputError, suggest
from pandalus.inputs.settings import Positive, Section
from pandalus.models.base import Model

R = TypeVar("R", bound=FutureRequest)
RULE_LABELS = {
    "ices": "ICES rule",
    "ices-msy": "ICES MSY rule",
    "nafo": "NAFO rule",
    "dfo": "DFO rule",
    "index": "Index rule",
}
_WHERE = "Under [advice]"
_KINDS = ("catch", "f", "f_current", "rule", "max_risk", "target_biomass")
_INTERIM = ("interim_catch", "interim_f")
_TARGET = ("target_year", "target_probability")
# The arguments of `advise` that hold for all options.
_SHARED = (
    *("years", "cap", "cap_down", "predator", "covariate", "projection"),
    *(*_INTERIM, *_TARGET, *RULES.values()),
)


class Option(Section):
    """One catch option of `advise`, with the label of its row."""

    label: str = Field(pattern=r"^[^\x00-\x1f]*\S[^\x00-\x1f]*$", max_length=120)
    catch: Amount | list[Amount] | None = None
    f: Amount | None = None
    f_current: Amount | None = None
    rule: str | None = None
    max_risk: Probability | None = None
    target_biomass: Positive | None = None

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(f"Give the option '{self.label}' just one of {', '.join(_KINDS)}.")
        return self

    @property
    def scenario(self) -> str:
        """Its name in the CSV files of `advise`."""
        ((kind, value),) = self.model_dump(exclude={"label"}, exclude_none=True).items()
        if kind == "catch":
            return catch_name(value if isinstance(value, list) else [value])
        return self.rule or option_name(kind.removesuffix("_biomass").replace("_", "-"), value)


class AdviceSettings(Section):
    """The keys of [advice] that are no arguments of `advise`."""

    basis: str | None = None  # a rule's name, or an option's label
    previous_tac: Amount | None = None
    previous_advice: Amount | None = None
    options: list[Option] = []

    @classmethod
    def of(cls, model: Model[Any]) -> Self:
        table, known = model.settings.advice, [*cls.model_fields, *_SHARED]
        for key in (key for key in table if key not in known):
            hint = "Put it under [[advice.options]]." if key in _KINDS else suggest(key, known)
            raise InputError(f"{_WHERE}: key '{key}': Unknown key. {hint}")
        return cls.parse({key: table[key] for key in table.keys() - _SHARED}, _WHERE)

    def listed(self, model: Model[Any]) -> list[Option]:
        """The basis, and then the user's options or the usual ones."""
        basis = self.basis or ("ices" if _has_fmsy(model) else "index")
        options = self.options or self._usual(model)
        first = next((option for option in options if basis in (option.label, option.rule)), None)
        if first is None and basis not in RULES:
            hint = suggest(basis, [*RULES, *(option.label for option in self.options)])
            raise InputError(f"{_WHERE}: key 'basis': '{basis}' is no rule and no label. {hint}")
        first = first or Option(label=RULE_LABELS[basis], rule=basis)
        options = [first, *(option for option in options if option is not first)]
        labels = [option.label for option in options]
        for option in options:
            if labels.count(option.label) > 1:
                raise InputError(
                    f"{_WHERE}: two options are labelled '{option.label}'. Rename one."
                )
            if not _has_fmsy(model) and (
                option.f is not None or option.rule not in (None, "index")
            ):
                raise InputError(
                    f"{_WHERE}: '{option.label}' needs Fmsy, which the {model.name} model does not "
                    "have. Use the index rule, a catch or a multiple of the current F."
                )
        return options

    def _usual(self, model: Model[Any]) -> list[Option]:
        options = [Option(label="No catch", catch=0)]
        options += [Option(label=p.label, f=1) for p in model.reference_points if p.name == "fmsy"]
        if any(indicator.kind == "pressure" for indicator in model.indicators):
            options.append(Option(label="Current F", f_current=1))
        if self.previous_tac is not None:
            options.append(Option(label="Last year's TAC", catch=self.previous_tac))
        return options


def stated_request(model: Model[Any]) -> AdviceRequest:
    """All that [advice] asks for, with its defaults. It needs no draws, so it can precede a fit."""
    if not model.gives_advice:
        raise InputError(f"The {model.name} model has no catch term, so it gives no catch advice.")
    request = _request(model, {}, labelled=True)
    if model.last_catch_year >= model.last_year - 1:  # or else only the fit tells the first year
        request.check_dates(model.last_catch_year + 1)
    check_drivers(with_projection(model, request.projection), request.drivers)
    return request


def basis_request(model: Model[Any]) -> AdviceRequest:
    """The basis alone. Its values by year are undated, so that last year's can meet new data."""
    asked = AdviceRequest.parse(_arguments(AdviceSettings.of(model).listed(model)[:1]), _WHERE)
    options = {key: getattr(asked, key) for key in (*_KINDS, "further_risks", "labels")}
    request = _request(model, {}, labelled=True)
    return request.replace(years=request.advice_years, dated=[], **options).briefest()


def requested(model: Model[Any], arguments: Mapping[str, Any]) -> AdviceRequest:
    """The arguments of `advise`, laid over any [advice]. Their options replace its options."""
    if not model.settings.advice:
        return parse_request(AdviceRequest, model, arguments)
    stated_request(model)  # so that a mistake in the file is reported as the file's
    given = {k: v for k, v in arguments.items() if k in (*_KINDS, *_SHARED) and not _is_blank(v)}
    return _request(model, given, not given.keys() & _KINDS)


def _request(model: Model[Any], given: Mapping[str, Any], labelled: bool) -> AdviceRequest:
    stated = AdviceSettings.of(model)
    table = {key: value for key, value in model.settings.advice.items() if key in _SHARED}
    replaced = [*_INTERIM] if given.keys() & _INTERIM else []
    if labelled:
        table |= _arguments(stated.listed(model))
    else:
        rules = FutureRequest.parse({"rule": given.get("rule", [])}, "In the options").rule
        replaced += [key for name, key in RULES.items() if name not in rules]
        replaced += [] if "target_biomass" in given else _TARGET
    table = {key: value for key, value in table.items() if key not in replaced}
    for key, value in given.items():
        is_merged = key not in _KINDS and all(isinstance(v, dict) for v in (value, table.get(key)))
        table[key] = table[key] | value if is_merged else value
    table |= stated.model_dump(include={"previous_tac", "previous_advice"})
    return parse_request(AdviceRequest, model, table, "In the options" if given else _WHERE)


def _arguments(options: list[Option]) -> dict[str, Any]:
    values = {k: [v for o in options if (v := getattr(o, k)) is not None] for k in _KINDS}
    first, *further = values["max_risk"] or [None]
    labels = {option.label: option.scenario for option in options}
    return values | {"max_risk": first, "further_risks": further, "labels": labels}


def parse_request(
    kind: type[R], model: Model[Any], arguments: Mapping[str, Any], where: str = "In the options"
) -> R:
    """The request among a call's arguments. A predator and the covariates are all its drivers."""
    predator, covariate = arguments.get("predator"), arguments.get("covariate")
    if not isinstance(covariate, Mapping | None):
        raise InputError("Give covariates by name, as in covariate={'temperature': [6.1, 6.3]}.")
    # The predator is the one driver that is no covariate, whatever the covariates are called.
    name = next(iter(model.drivers.keys() - model.covariates.drivers.keys()), "predator")
    given = {k: v for k, v in arguments.items() if k in kind.model_fields and v is not None}
    drivers = ({} if predator is None else {name: predator}) | dict(covariate or {})
    request = kind.parse({**given, "drivers": drivers}, where)
    if predator is not None and min(request.drivers[name]) < 0:
        raise InputError("A predator's biomass cannot be negative. Correct it.")
    return request


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, list | tuple | dict) and not value)


def _has_fmsy(model: Model[Any]) -> bool:
    return any(indicator.quantity == "f_fmsy" for indicator in model.indicators)
