"""The scalar parameters, and the default priors and periods that depend on the data."""

import numpy as np

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.priors import Prior, make_prior, parse_prior
from pandalus.models.biology import mortality_at
from pandalus.models.draws import Draws
from pandalus.models.parameters import POSITIVE, REAL, Parameter
from pandalus.models.sex_structured.data import Records
from pandalus.models.sex_structured.settings import (
    SEASONS,
    TARGETING,
    Growth,
    Lengths,
    Priors,
    SexStructuredSettings,
)
from pandalus.progress import notices

_LEAST_EFFORT_SD = 0.2  # a steady past does not promise a steady year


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
    """The scalar parameters that the chosen structure uses."""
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
    """The medians of the priors, including those that the chosen structure leaves unused."""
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
    """The median M of females in each draw, without the effect of covariates."""
    curve = mortality_curve(settings)
    return curve[0] * draws["M_factor"].values if curve else draws["M"].values


def with_structure(settings: SexStructuredSettings) -> SexStructuredSettings:
    """Fill in the priors that only some options use, and refuse those that would have no effect."""
    by_length = settings.population.M_at_length is not None
    follows = settings.population.sex_change == "follows_males"
    uses = {
        "M": (not by_length, 0.5, "M_at_length gives M, whose level M_factor can scale"),
        "M_factor": (by_length, 1, "there is no M_at_length under [population]"),
        "males_effect": (
            follows,
            "normal(mean=0, sd=0.25)",
            'sex_change under [population] is not "follows_males"',
        ),
    }
    priors = settings.priors
    for name, (is_used, default, reason) in uses.items():
        if getattr(priors, name) is not None and not is_used:
            raise InputError(f"key 'priors.{name}': it has no use, since {reason}. Remove it.")
        if getattr(priors, name) is None and is_used:
            priors = priors.replace(**{name: parse_prior(default)})
    return settings.replace(priors=priors)


def effort_spread(effort: Array) -> Prior:
    """The log SD of the yearly change in a season's effort, weighted by that effort."""
    before, after = effort[:-1], effort[1:]
    both = (before > 0) & (after > 0)
    if both.sum() < 3:
        return parse_prior(0.5)
    variance = np.average(np.log(after[both] / before[both]) ** 2, weights=(before + after)[both])
    return parse_prior(round(max(float(np.sqrt(variance)), _LEAST_EFFORT_SD), 2))


def scaled_priors(settings: SexStructuredSettings, data: Records) -> Priors:
    """Fill in the priors that depend on the units of catch and effort, or on the seasons fished."""
    fished = data.effort > 0
    spring = data.effort[fished[:, 0], 0]
    effort = spring.mean() if len(spring) else data.effort[fished].mean()
    catch = data.yearly_catch
    if not (catch > 0).any():  # no year is whole, so the prior makes do with the parts
        catch = np.nansum(data.catch, axis=(1, 2))
    defaults = {"R": _lognormal(6 * catch[catch > 0].mean(), 1.5), "q": _lognormal(0.5 / effort, 1)}
    if settings.priors.qs is None:
        defaults["qs"] = _survey_catchability(np.nanmean(data.survey) * 2 / catch[catch > 0].mean())
    if settings.fishery.catchability == "by_season_and_stage":
        for season in range(len(SEASONS)):
            if fished[:, season].any():
                defaults |= {name: _lognormal(1, 0.7) for name in TARGETING[season] if name}
    missing = {name: p for name, p in defaults.items() if getattr(settings.priors, name) is None}
    return settings.priors.replace(**missing)


def _survey_catchability(ratio: float) -> Prior:
    """A swept-area total is a few times the yearly catch. Far from that, it has another unit."""
    if 0.05 < ratio < 500:
        return _lognormal(1, 1)
    prior = _lognormal(ratio / 6, 2)
    notices.warning(
        f"The survey's numbers are {ratio:.2g} times the yearly catch, so they are taken as an "
        f"index in a unit of its own, with qs = {prior}. If that is wrong, correct the tables or "
        "set qs under [priors]."
    )
    return prior


def _lognormal(median: float, sdlog: float) -> Prior:
    return make_prior("lognormal", {"median": float(f"{median:.3g}"), "sdlog": sdlog})


def check_scale(settings: SexStructuredSettings, data: Records) -> None:
    """Refuse lengths that cannot be in mm of carapace, which the default priors assume."""
    median = medians(settings)
    if median["mu_r"] >= median["Linf"]:
        raise InputError(
            f"key 'priors.Linf': Linf ({median['Linf']:g}) must be above the length at "
            f"recruitment, mu_r ({median['mu_r']:g}). Give both in mm."
        )
    counts = sum(samples.counts.sum(axis=0) for samples in data.samples.values())
    outside = (data.lengths > median["Linf"]) | (data.lengths < median["mu_r"] / 2)
    share = np.average(outside, weights=counts)
    message = (
        f"{share:.0%} of the males measured are above Linf ({median['Linf']:g}) or below half of "
        f"mu_r ({median['mu_r']:g}). Give carapace lengths of males alone, in mm, or set Linf, "
        "mu_r, L50sex, L50f and L50s under [priors] to suit them."
    )
    if share > 0.5:
        raise InputError(f"key 'priors.Linf': {message}")
    if share > 0.02:
        notices.warning(message)


def with_periods(settings: SexStructuredSettings, data: Records) -> SexStructuredSettings:
    points, projection = settings.reference_points, settings.projection
    if points.basis == "fraction":
        points = points.replace(period=data.period(points.period, "reference_points.period"))
    period = data.period(projection.recruitment_period, "projection.recruitment_period")
    return settings.replace(
        reference_points=points, projection=projection.replace(recruitment_period=period)
    )
