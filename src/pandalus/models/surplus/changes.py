"""Checks and defaults of the terms that let productivity and catchability change."""

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.priors import Prior, make_prior
from pandalus.inputs.series import index_observations
from pandalus.models.parameters import REAL, Parameter
from pandalus.models.surplus.settings import Index, Priors, Production, SurplusSettings

_FIRM_CREEP = 0.04  # the widest 90% interval of a creep that counts as known: 2% either way
UNANCHORED_CREEP = (
    "Every index has a creep, which cannot be told from a trend in the stock, so the status rests "
    "on the priors of the creep.",
    "Take creep off an index that is free of it, such as a survey, or give one a number or a prior "
    "with an SD of at most 0.01.",
)


def with_change_priors(priors: Priors, production: Production) -> Priors:
    if production.is_random_walk and not priors.sigma_productivity:
        usual = make_prior("lognormal", {"median": 0.2, "sdlog": 0.5})
        return priors.replace(sigma_productivity=usual)
    if production.shifts and not priors.productivity_shift:
        return priors.replace(productivity_shift=make_prior("normal", {"mean": 0, "sd": 1}))
    return priors


def check_regimes(production: Production, fished: range) -> None:
    for year in production.shifts:
        if year not in fished[1:]:
            raise InputError(
                f"key 'production.productivity.shifts': a new regime can begin from {fished[1]} "
                f"to {fished[-1]}, not in {year}. Correct the year."
            )


def check_q_shifts(table: pd.DataFrame, name: str, index: Index) -> None:
    key = f"key 'indices.{name}.q_shifts'"
    if index.q_shifts and index.q and index.q.is_fixed:
        raise InputError(f"{key}: a fixed q cannot shift. Give q a prior, or leave it out.")
    years = index_observations(table, name, index)["year"]
    periods = np.searchsorted(index.q_shifts, years, side="right")
    for period in set(range(len(index.q_shifts) + 1)) - set(periods.tolist()):
        when = f"from {index.q_shifts[period - 1]}" if period else f"before {index.q_shifts[0]}"
        raise InputError(
            f"{key}: the index has no value for its catchability {when}. Correct the year, or "
            "remove it."
        )


def creep_is_unanchored(settings: SurplusSettings) -> bool:
    return not any(_is_firm(index.creep) for index in settings.indices.values())


def _is_firm(creep: Prior | None) -> bool:
    if creep is None:
        return True
    return bool(np.ptp(Parameter("creep", creep, "", REAL).quantile([0.05, 0.95])) <= _FIRM_CREEP)
