"""The settings that depend on the data, and whether the others suit them."""

import numpy as np

from pandalus.errors import InputError
from pandalus.inputs.priors import Prior, make_prior
from pandalus.models.sex_structured.parameters import medians
from pandalus.models.sex_structured.records import Records
from pandalus.models.sex_structured.settings import (
    SEASONS,
    TARGETING,
    Priors,
    SexStructuredSettings,
)
from pandalus.progress import notices


def scaled_priors(settings: SexStructuredSettings, data: Records) -> Priors:
    """Fill in the priors that depend on the units of catch and effort, or on the seasons fished."""
    fished = data.effort > 0
    spring = data.effort[fished[:, 0], 0]
    effort = spring.mean() if len(spring) else data.effort[fished].mean()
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
    whole = int(data.years[0]), int(data.years[-1])

    def checked(period: tuple[int, int] | None, key: str) -> tuple[int, int]:
        first, last = period or whole
        if not whole[0] <= first <= last <= whole[1]:
            raise InputError(
                f"key '{key}': {first} to {last} is not a period within the data. Give its first "
                f"and last year, between {whole[0]} and {whole[1]}."
            )
        return first, last

    points, projection = settings.reference_points, settings.projection
    if points.basis == "fraction":
        points = points.replace(period=checked(points.period, "reference_points.period"))
    period = checked(projection.recruitment_period, "projection.recruitment_period")
    return settings.replace(
        reference_points=points, projection=projection.replace(recruitment_period=period)
    )
