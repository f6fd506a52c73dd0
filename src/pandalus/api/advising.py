"""From a run to catch advice."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pandalus.advice.advice import Advice, compute_advice
from pandalus.advice.request import AdviceRequest, FutureRequest
from pandalus.advice.saving import save_advice
from pandalus.api.arguments import PathLike, opened, without_none
from pandalus.errors import InputError
from pandalus.progress import notices
from pandalus.runs.run import Run

Numbers = float | Iterable[float]
R = TypeVar("R", bound=FutureRequest)


def advise(
    run: Run | PathLike,
    *,
    catch: float | Iterable[Numbers] | None = None,
    f: Numbers | None = None,
    f_current: Numbers | None = None,
    rule: str | Iterable[str] | None = None,
    years: int | None = None,
    max_risk: float | None = None,
    target_biomass: Numbers | None = None,
    target_year: int | None = None,
    target_probability: float | None = None,
    interim_catch: Numbers | None = None,
    interim_f: Numbers | None = None,
    predator: Numbers | None = None,
    covariate: Mapping[str, Numbers] | None = None,
    projection: Mapping[str, Any] | None = None,
    ices: Mapping[str, float] | None = None,
    nafo: Mapping[str, float] | None = None,
    save: bool = True,
) -> Advice:
    """Project a run under catch options, with no refit, and save the tables in its folder.

    Each item of `catch` is an option: a constant catch, or a list with a catch for each year.
    `f` holds multiples of Fmsy; `f_current` and `interim_f` multiples of the last year's F.
    `ices` and `nafo` change the numbers of those rules, and `projection` the run's [projection].
    """
    given = {
        "catch": catch,
        "f": f,
        "f_current": f_current,
        "rule": rule,
        "years": years,
        "max_risk": max_risk,
        "target_biomass": target_biomass,
        "target_year": target_year,
        "target_probability": target_probability,
        "interim_catch": interim_catch,
        "interim_f": interim_f,
        "projection": projection,
        "ices": ices,
        "nafo": nafo,
    }
    request = parse_request(AdviceRequest, given, predator, covariate)
    fitted = opened(run)
    advice = compute_advice(fitted, request)
    if advice.warning:
        notices.warning(advice.warning)
    if save:
        save_advice(fitted, advice)
    return advice


def parse_request(
    kind: type[R],
    given: Mapping[str, Any],
    predator: Numbers | None,
    covariate: Mapping[str, Numbers] | None,
) -> R:
    """A predator and the covariates are all drivers to a projection."""
    if not isinstance(covariate, Mapping | None):
        raise InputError("Give covariates by name, as in covariate={'temperature': [6.1, 6.3]}.")
    drivers = without_none({"predator": predator}) | dict(covariate or {})
    request = kind.parse(without_none({**given, "drivers": drivers}), "In the options")
    if predator is not None and min(request.drivers["predator"]) < 0:
        raise InputError("A predator's biomass cannot be negative. Correct it.")
    return request
