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


def needs_look_ahead(settings: SurplusSettings) -> bool:
    """Whether the states should be placed by later indices too, which makes a gradient dearer.

    Under heavy fishing a small error grows from year to year, so with little process error only
    later indices can place a state. That cannot happen where the prior all but rules out an error
    as small as 0.1, and with none at all there is nothing to place.
    """
    prior = settings.priors.sigma_process
    assert prior, "the defaults are filled in on reading"
    if prior.is_fixed:
        return 0 < prior["value"] < 0.2
    small, large = prior.log_density([0.1, 0.3])
    return bool(small > large - 5 or prior.support[1] < 0.3)


def stretches_msy(settings: SurplusSettings) -> bool:
    """Whether MSY is sampled on a scale that widens with K: where no prior holds either down."""
    MSY, K = settings.priors.MSY, settings.priors.K
    if not (MSY and MSY.family == "uniform" and K and not K.is_fixed):
        return False
    return not any(index.q and index.q.is_proper for index in settings.indices.values())


def lifts_capacity(settings: SurplusSettings) -> bool:
    """Whether K is sampled through the depletion: where a prior on q tells the stock's size."""
    K, catchabilities = settings.priors.K, [index.q for index in settings.indices.values()]
    informed = any(q and q.is_proper and not q.is_fixed for q in catchabilities)
    return informed and bool(K and not K.is_fixed)
