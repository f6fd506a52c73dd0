"""The parameters that a set of settings uses."""

import math

from pandalus.models.length.settings import LengthSettings
from pandalus.models.parameters import REAL, UNIT_INTERVAL, Parameter

_MEANINGS = {
    "Linf": "mean length of old animals (mm)",
    "sigma_Linf": "SD of length among old animals (mm)",
    "k": "growth rate",
    "M": "natural mortality",
    "M_factor": "factor on M at every length",
    "F1": "F on fully selected lengths in the first year",
    "sigma_F": "SD of the yearly change in log F",
    "gamma_F": "mean over years of F on fully selected lengths",
    "CV_F": "CV of F over years",
    "phi_F": "autocorrelation of log F",
    "L50_f": "length at half selection by the fishery (mm)",
    "beta_f": "slope of the fishery's selection curve",
    "alpha_r": "eggs of a female: factor",
    "beta_r": "eggs of a female: power of length",
    "alpha": "greatest survival from egg to recruit",
    "K": "greatest mean number of recruits",
    "R0": "mean number of recruits of the unfished stock",
    "steepness": "share of R0 that a fifth of the unfished spawning biomass gives",
    "recruit_length": "mean length of recruits at the start of the year (mm)",
    "recruit_sd": "SD of their length (mm)",
    "CV_R": "CV of recruitment about its curve",
    "phi_R": "autocorrelation of recruitment deviations",
    "alpha_w": "weight in grams: factor",
    "beta_w": "weight in grams: power of length",
    "sigma_obs": "SD of every catch and index with no error of its own",
    "L50_s": "centre of the selection curve that surveys share (mm)",
    "sigma_s": "spread of that curve (mm)",
}
_DOMAINS = {"alpha": UNIT_INTERVAL, "phi_F": UNIT_INTERVAL, "phi_R": UNIT_INTERVAL}
_DOMAINS |= {"beta_r": REAL, "beta_w": REAL, "steepness": (0.2, 1.0)}
_INDEX_MEANINGS = {
    "q": "catchability",
    "sigma": "observation error",
    "L50": "centre of its own selection curve (mm)",
    "spread": "spread of its own selection curve (mm)",
    "concentration": "concentration of its length samples",
}


def list_parameters(settings: LengthSettings) -> list[Parameter]:
    """Of settings that have their defaults."""
    parameters = [
        Parameter(
            name, given, meaning, _DOMAINS.get(name, (0, math.inf)), may_be_zero="phi" in name
        )
        for name, meaning in _MEANINGS.items()
        if (given := getattr(settings.priors, name))
    ]
    if given := settings.catch.sigma:
        parameters.append(Parameter("sigma_catch", given, "observation error of the catch"))
    if given := settings.catch.concentration:
        meaning = "concentration of the fishery's length samples"
        parameters.append(Parameter("concentration_fishery", given, meaning))
    return parameters + [
        Parameter(
            name,
            given,
            f"index {number}: {meaning}",
            member=label,
            number=number,
            may_be_improper=name == "q",
            may_be_zero=name == "sigma" and index.se is not None,
        )
        for name, meaning in _INDEX_MEANINGS.items()
        for number, (label, index) in enumerate(settings.indices.items(), 1)
        if (given := getattr(index, name))
    ]
