"""The paper's first step: growth from the modes of the length samples alone (equations 18, 19)."""

import numpy as np

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.priors import parse_prior
from pandalus.models.biology import von_bertalanffy_step
from pandalus.models.sex_structured.data import Records
from pandalus.models.sex_structured.priors import medians
from pandalus.models.sex_structured.settings import SexStructuredSettings

_EM_STEPS = 30


def with_growth_fixed(settings: SexStructuredSettings, data: Records) -> SexStructuredSettings:
    """Fix K, cv and each cohort's length, by modal analysis where the user has given no value."""
    growth, priors, ages = settings.growth, settings.priors, settings.population.ages
    if not priors.Linf.is_fixed:
        raise InputError("key 'priors.Linf': growth estimated beforehand needs a number here.")
    if growth.mu0 and len(growth.mu0) != ages - 1:
        raise InputError(f"key 'growth.mu0': give {ages - 1} lengths, for ages 2 to {ages}.")
    if stray := set(growth.mu_r) - set(data.years.tolist()):
        raise InputError(f"key 'growth.mu_r': {min(stray)} is not a year of the data. Drop it.")

    # K, cv, then the cohorts' first lengths from the oldest to the youngest.
    given = np.array(
        [
            *(prior["value"] if prior.is_fixed else np.nan for prior in (priors.K, priors.cv)),
            *(growth.mu0[::-1] or [np.nan] * (ages - 1)),
            *(growth.mu_r.get(year, np.nan) for year in data.years.tolist()),
        ]
    )
    if np.isnan(given).any():
        given = _maximise(given, settings, data)
    k, cv, *lengths = given.tolist()
    return settings.replace(
        priors=priors.replace(K=parse_prior(k), cv=parse_prior(cv)),
        growth=growth.replace(
            mu0=tuple(lengths[: ages - 1][::-1]),
            mu_r=dict(zip(data.years.tolist(), lengths[ages - 1 :], strict=True)),
        ),
    )


def _maximise(given: Array, settings: SexStructuredSettings, data: Records) -> Array:
    from scipy import optimize

    median = medians(settings)
    ages, linf = settings.population.ages, median["Linf"]
    year, season, counts = (
        np.concatenate([getattr(samples, name) for samples in data.samples.values()])
        for name in ("year", "season", "counts")
    )
    observed = counts / counts.sum(axis=1, keepdims=True)
    # For each sample and age: the cohort, and the time since its first length.
    cohort = year[:, None] + np.arange(ages)[::-1]
    elapsed = np.minimum(np.arange(ages), year[:, None])
    elapsed = elapsed + settings.population.starts[season, None]

    first_ages = np.maximum(ages - 1 - np.arange(len(given) - 2), 0)
    expected = von_bertalanffy_step(median["mu_r"], linf, median["K"] * first_ages)
    guess = np.log(np.where(np.isnan(given), [median["K"], median["cv"], *expected], given))
    free = np.isnan(given)

    def cost(logs: Array) -> tuple[float, Array]:
        values = np.exp(guess)
        values[free] = np.exp(logs)
        k, cv, first = values[0], values[1], values[2:][cohort]
        mean = von_bertalanffy_step(first, linf, k * elapsed)[..., None]
        z = (data.lengths / mean - 1) / cv
        density = np.exp(-0.5 * z**2) / (np.sqrt(2 * np.pi) * cv * mean) + 1e-300
        weights = np.full((len(year), ages, 1), 1 / ages)
        for _ in range(_EM_STEPS):
            mixture = (weights * density).sum(axis=1, keepdims=True)
            shares = observed[:, None] * weights * density / mixture  # by age and length
            weights = shares.sum(axis=2, keepdims=True)
        # At the best weights, the gradient is that of the log densities, weighted by the shares.
        by_mean = (shares * (z * (z + 1 / cv) - 1) / mean).sum(axis=2)
        by_first = np.bincount(
            cohort.ravel(), (by_mean * first * np.exp(-k * elapsed)).ravel(), len(given) - 2
        )
        by_k = (by_mean * (linf - mean[..., 0]) * k * elapsed).sum()
        gradient = np.array([by_k, (shares * (z**2 - 1)).sum(), *by_first])
        return -(observed * np.log(mixture[:, 0])).sum(), -gradient[free]

    # A cohort that the samples hardly show must not wander off to another age's mode.
    reach = np.array([1.5, 1.5, *[3 * median["sigma_mu_r"]] * (len(given) - 2)])
    bounds = np.column_stack([guess - reach, guess + reach])[free]
    best = optimize.minimize(cost, guess[free], jac=True, method="L-BFGS-B", bounds=bounds)
    result = given.copy()
    result[free] = [float(f"{value:.4g}") for value in np.exp(best.x)]
    return result
