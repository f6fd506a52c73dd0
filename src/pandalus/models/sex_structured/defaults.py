"""The settings that depend on the data, and whether the others suit them."""

import numpy as np

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.priors import Prior, make_prior, parse_prior
from pandalus.models.sex_structured.parameters import medians
from pandalus.models.sex_structured.records import Records
from pandalus.models.sex_structured.settings import (
    SEASONS,
    TARGETING,
    Priors,
    SexStructuredSettings,
)
from pandalus.progress import notices

_LEAST_EFFORT_SD = 0.2  # a steady past does not promise a steady year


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
    """The default priors suit carapace lengths of northern shrimp, in mm."""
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
