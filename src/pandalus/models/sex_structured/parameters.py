"""The scalar parameters."""

from pandalus.arrays import Array
from pandalus.models.biology import mortality_at
from pandalus.models.draws import Draws
from pandalus.models.parameters import POSITIVE, REAL, Parameter
from pandalus.models.sex_structured.settings import (
    TARGETING,
    Growth,
    Lengths,
    SexStructuredSettings,
)

MEANINGS = {
    "Linf": "asymptotic length of males",
    "K": "growth rate",
    "cv": "CV of length at age",
    "mu_r": "median over cohorts of the length at recruitment",
    "sigma_mu_r": "log SD of the length at recruitment",
    "sigma_mu0": "log SD of the first year's mean lengths about the growth curve",
    "R": "median recruitment",
    "sigma_R": "log SD of recruitment",
    "N0_decline": "expected fall in log numbers per age of males in the first year",
    "N0_female": "expected ratio of each female stage to R in the first year",
    "sigma_N0": "log SD of the first year's numbers",
    "M": "median natural mortality",
    "M_factor": "factor on M_at_length",
    "sigma_M": "log SD of natural mortality",
    "L50sex": "length at sex change in the first year",
    "Rsex": "range of the ogive of sex change, from 25% to 75%",
    "sigma_sex": "log SD of the yearly step in length at sex change",
    "males_effect": "power of the number of males that the length at sex change follows",
    "q": "catchability in the first year",
    "sigma_q": "log SD of the yearly step in catchability",
    "sigma_effort": "log SD of an unknown effort about that of the year before",
    "L50f": "length at 50% selection by the fishery",
    "Rf": "selection range of the fishery",
    "T": "targeting of multiparous females in spring",
    **{
        name: "targeting of {2} shrimp in {1}".format(*name.split("_"))
        for season in TARGETING
        for name in season
        if name and name != "T"
    },
    "qs": "catchability of the survey",
    "L50s": "length at 50% selection by the survey",
    "Rs": "selection range of the survey",
    "cv_catch": "CV of the catches",
    "cv_survey": "CV of the survey's totals",
    "concentration_fishery": "Dirichlet concentration of the fishery's length samples",
    "concentration_survey": "Dirichlet concentration of the survey's length samples",
}
_MAY_BE_ZERO = ("sigma_M", "sigma_q", "N0_decline")


def scalar_parameters(settings: SexStructuredSettings) -> list[Parameter]:
    """Those that the chosen structure uses."""
    unused: set[str] = set()
    if settings.growth.estimate == "beforehand":
        unused |= {"mu_r", "sigma_mu_r", "sigma_mu0"}
    if settings.lengths.likelihood == "robust_normal":
        unused |= {"concentration_fishery", "concentration_survey"}
    return [
        Parameter(
            name,
            prior,
            meaning,
            REAL if name in ("L50f", "L50s", "males_effect") else POSITIVE,
            may_be_zero=name in _MAY_BE_ZERO,
        )
        for name, meaning in MEANINGS.items()
        if name not in unused and (prior := getattr(settings.priors, name)) is not None
    ]


def medians(settings: SexStructuredSettings) -> dict[str, float]:
    """Of the priors, with those that the chosen structure leaves unused."""
    parameters = scalar_parameters(settings.replace(growth=Growth(), lengths=Lengths()))
    return {p.name: float(p.quantile(0.5)) for p in parameters}


def mortality_curve(settings: SexStructuredSettings) -> tuple[float, Array] | None:
    """From M_at_length: the M of females, who count as of length Linf, and each class's over it."""
    if not (points := settings.population.M_at_length):
        return None
    linf = Parameter("Linf", settings.priors.Linf, "").quantile(0.5)
    females = float(mortality_at(points, linf))
    return females, mortality_at(points, settings.lengths.midpoints) / females


def median_mortality(draws: Draws, settings: SexStructuredSettings) -> Array:
    """Of females, by draw, before the covariates."""
    curve = mortality_curve(settings)
    return curve[0] * draws["M_factor"].values if curve else draws["M"].values
