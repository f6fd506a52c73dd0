"""The parameters of the surplus model, with their meanings and their domains."""

import itertools
from typing import Any

from pandalus.models.parameters import POSITIVE, REAL, Parameter
from pandalus.models.surplus.fishing_prior import QUANTITY as MEAN_F
from pandalus.models.surplus.settings import SurplusSettings

_MEANINGS = {
    "MSY": "maximum sustainable yield",
    "Fmsy": "share of the stock that is caught in a year at MSY",
    "r": "intrinsic rate of growth, m MSY / Bmsy",
    "K": "carrying capacity",
    "P1": "B/Bmsy in the first year",
    "m": "shape of the production curve",
    "Bmsy_K": "Bmsy/K, which sets the shape of the production curve",
    "sigma_process": "SD of the process error, log scale",
    "Vmax": "most that a unit of predator eats in a year",
    "P50": "B/Bmsy at which the predator eats half of that",
    "sigma_consumption": "SD of observed consumption, log scale",
    "sigma_productivity": "SD of the yearly change in log Fmsy",
}


def list_parameters(settings: SurplusSettings) -> list[Parameter]:
    """Catchabilities come in the order of their numbers."""
    parameters = [
        Parameter(
            name,
            prior,
            meaning,
            domain=(0.01, 0.95) if name == "Bmsy_K" else POSITIVE,
            may_be_zero=name == "sigma_process",
        )
        for name, meaning in _MEANINGS.items()
        if (prior := getattr(settings.priors, name))
    ]
    for number, (year, prior) in enumerate((settings.priors.b_bmsy or {}).items(), 1):
        parameters.append(
            Parameter("b_bmsy", prior, "B/Bmsy", POSITIVE, year, number, is_derived=True)
        )
    for number, (span, prior) in enumerate(settings.priors.f_fmsy_spans.items(), 1):
        meaning = "mean F/Fmsy of those years"
        parameters.append(
            Parameter(MEAN_F, prior, meaning, POSITIVE, span, number, is_derived=True)
        )
    for number, (name, index) in enumerate(settings.indices.items(), 1):
        assert index.q and index.sigma, "the defaults are filled in on reading"
        place: dict[str, Any] = {"member": name, "number": number}
        parameters += [
            Parameter("q", index.q, "catchability", may_be_improper=True, **place),
            Parameter("sigma", index.sigma, "SD of an index, log scale", may_be_zero=True, **place),
        ]
    return parameters + _changes(settings)


def period_name(index: str, shift: int) -> str:
    return f"{index} from {shift}"


def _changes(settings: SurplusSettings) -> list[Parameter]:
    parameters, numbers = [], itertools.count(len(settings.indices) + 1)
    for number, (name, index) in enumerate(settings.indices.items(), 1):
        assert index.q
        for year in index.q_shifts:
            place: dict[str, Any] = {"member": period_name(name, year), "number": next(numbers)}
            meaning = "catchability after a shift"
            parameters.append(Parameter("q", index.q, meaning, may_be_improper=True, **place))
        if index.creep:
            meaning = "yearly change of log q"
            parameters.append(Parameter("creep", index.creep, meaning, REAL, name, number))
    if prior := settings.priors.productivity_shift:
        meaning = "change in log Fmsy at a new regime"
        for number, year in enumerate(settings.production.shifts, 1):
            parameters.append(
                Parameter("productivity_shift", prior, meaning, REAL, str(year), number)
            )
    if sigma := settings.catch.sigma:
        parameters.append(
            Parameter("sigma_catch", sigma, "SD of a catch, log scale", may_be_zero=True)
        )
    return parameters
