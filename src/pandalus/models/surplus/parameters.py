"""The parameters of the surplus model, with their meanings and their domains."""

from typing import Any

from pandalus.models.parameters import POSITIVE, Parameter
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
}


def list_parameters(settings: SurplusSettings) -> list[Parameter]:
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
        parameters.append(Parameter("b_bmsy", prior, "B/Bmsy", member=year, number=number))
    for number, (name, index) in enumerate(settings.indices.items(), 1):
        assert index.q and index.sigma, "the defaults are filled in on reading"
        place: dict[str, Any] = {"member": name, "number": number}
        parameters += [
            Parameter("q", index.q, "catchability", may_be_improper=True, **place),
            Parameter("sigma", index.sigma, "SD of an index, log scale", may_be_zero=True, **place),
        ]
    return parameters
