"""Reads the table of a surplus assessment, checks it against the settings, and fills them in."""

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.priors import Prior
from pandalus.inputs.series import (
    IndexColumns,
    effort_without_catch,
    index_observations,
    read_series,
)
from pandalus.inputs.source import Source
from pandalus.models.covariates import columns_in_file, read_covariates
from pandalus.models.observations import SERIES
from pandalus.models.surplus import population
from pandalus.models.surplus import priors as defaults
from pandalus.models.surplus.data import count_fished
from pandalus.models.surplus.settings import (
    Index,
    Predator,
    Priors,
    Production,
    SurplusSettings,
    span_name,
    span_years,
)
from pandalus.progress import notices

_CHANGE_SD = (0.3, 1.0)  # the range of the default for `missing_sd`
_MIN_YEARS = 3


def read_inputs(
    settings: SurplusSettings, source: Source
) -> tuple[SurplusSettings, dict[str, pd.DataFrame]]:
    predator, estimates = settings.predator, settings.catch.missing == "estimate"
    others = [name for name in (predator.biomass, predator.consumption) if name] if predator else []
    apart = [
        c for c in columns_in_file(source, settings.data, settings.covariates) if c not in others
    ]
    series = read_series(
        source, settings.data, settings.indices, others + apart, catch_gaps=estimates, catch_se=True
    )
    table, where = series.frame.drop(columns=apart), settings.data.file or "the table"
    if not series.indices:
        raise InputError(f"{where} has no index of abundance. Add a column for at least one.")
    if table["catch"].count() < _MIN_YEARS:
        raise InputError(f"{where} needs at least {_MIN_YEARS} years of catches. Add more years.")
    if estimates:
        table = _without_empty_ends(table, series.indices)
        missing_sd = settings.catch.missing_sd or _usual_change(table)
        settings = settings.replace(catch=settings.catch.replace(missing_sd=missing_sd))
    first = int(table["year"].iloc[0])
    fished = range(first, first + count_fished(table))
    _check_regimes(settings.production, fished)
    if predator:
        _check_predator(table, predator, where)
    indices = {
        name: defaults.with_default_index_priors(Index(**dict(index)))
        for name, index in series.indices.items()
    }
    for name, index in indices.items():
        _check_index(table, name, index)
        _check_q_shifts(table, name, index)
    if not settings.sampling.prior_only and not any(
        (index.q and index.q.is_proper)
        or len(index_observations(table, name, index)) > 1 + len(index.q_shifts)
        for name, index in indices.items()
    ):
        raise InputError(
            f"{where}: no index has two values, and one value says nothing while its catchability "
            "is unknown. Add more years, or give its q a prior."
        )
    settings = _with_state_priors(_with_fixed_shape(settings), table)
    sections, tables, saved = read_covariates(source, settings.data, settings.covariates, fished)
    data = settings.data.as_saved(
        file=f"data/{SERIES}.csv",
        indices_file=None,
        se_file=None,
        covariates=saved,
        unit=series.unit,
    )
    _check_spans(settings.priors.f_fmsy_spans, table)
    priors = defaults.with_default_priors(settings.replace(indices=indices), table)
    _announce_defaults(settings, priors, indices)
    settings = settings.replace(data=data, indices=indices, priors=priors, covariates=sections)
    if defaults.creep_is_unanchored(settings):
        notices.warning(" ".join(defaults.UNANCHORED_CREEP))
    return settings, {SERIES: table, **tables}


def _without_empty_ends(table: pd.DataFrame, indices: dict[str, IndexColumns]) -> pd.DataFrame:
    """The table from the first data to the advice year, beyond which no catch is estimated."""
    has_data = table[["catch", *indices]].notna().any(axis=1)
    for name, index in indices.items():
        has_data |= table["year"].isin(effort_without_catch(table, name, index)["year"])
    last = max(has_data[::-1].idxmax(), table["catch"].last_valid_index() + 1)
    return table.loc[has_data.idxmax() : last].reset_index(drop=True)


def _usual_change(table: pd.DataFrame) -> float:
    """The SD of the yearly change in log catch. Gaps are seldom calmer than the years on record."""
    changes = np.log(table["catch"].where(table["catch"] > 0)).diff().dropna()
    spread = np.sqrt((changes**2).mean()) if len(changes) else np.inf
    return round(float(np.clip(spread, *_CHANGE_SD)), 2)


def _announce_defaults(given: SurplusSettings, priors: Priors, indices: dict[str, Index]) -> None:
    defaulted = {name: prior for name, prior in priors if prior and not getattr(given.priors, name)}
    if defaulted.pop("f_fmsy", None) or given.priors.f_fmsy == "light":
        defaulted |= {f"f_fmsy[{span}]": prior for span, prior in priors.f_fmsy_spans.items()}
    for name, index in indices.items():
        for key in ("q", "sigma"):
            if not getattr(given.indices.get(name), key, None):
                defaulted[f"{key}[{name}]"] = getattr(index, key)
    if defaulted:
        lines = "".join(f"\n  {name} = {prior}" for name, prior in defaulted.items())
        notices.info("Default priors:%s", lines)


def _check_predator(table: pd.DataFrame, predator: Predator, where: str) -> None:
    def refuse(faulty: pd.Series, column: str, problem: str) -> None:
        if faulty.any():
            year = table["year"][faulty].iloc[0]
            raise InputError(f"{where}, year {year}, column '{column}': {problem}")

    biomass = table[predator.biomass]
    refuse(biomass < 0, predator.biomass, "a predator's biomass cannot be negative. Correct it.")
    refuse(
        biomass.isna() & (table.index < count_fished(table)),
        predator.biomass,
        "the predator's biomass is missing. Give it for every year up to the last catch.",
    )
    if predator.consumption:
        eaten = table[predator.consumption]
        refuse(
            (eaten <= 0) | (eaten.notna() & ~(biomass > 0)),
            predator.consumption,
            "consumption is fitted on the log scale, so it and the predator's biomass must be "
            "above zero. Leave the cell empty.",
        )


def _check_index(table: pd.DataFrame, name: str, index: Index) -> None:
    for year in index.error_scale:
        if year not in table["year"][table[name].notna()].to_numpy():
            raise InputError(
                f"key 'indices.{name}.error_scale': the index has no value in {year}. "
                "Correct the year."
            )
    assert index.sigma is not None
    has_exact_value = (index_observations(table, name, index)["se"] == 0).any()
    if index.sigma.is_fixed and index.sigma["value"] == 0 and has_exact_value:
        raise InputError(
            f"key 'indices.{name}.sigma': it can be 0 only if every value of the index has a "
            "standard error above zero. Give it a prior or a positive value."
        )


def _check_regimes(production: Production, fished: range) -> None:
    for year in production.shifts:
        if year not in fished[1:]:
            raise InputError(
                f"key 'production.productivity.shifts': a new regime can begin from {fished[1]} "
                f"to {fished[-1]}, not in {year}. Correct the year."
            )


def _check_q_shifts(table: pd.DataFrame, name: str, index: Index) -> None:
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


def _check_spans(spans: dict[str, Prior], table: pd.DataFrame) -> None:
    fished = table["year"][table["catch"].notna()]
    first, last = fished.min(), fished.max()
    for span, prior in spans.items():
        key, years = f"key 'priors.f_fmsy.{span}'", span_years(span)
        if not defaults.counted(span, table).any():
            raise InputError(
                f"{key}: no catch above zero is known then, so there is no F. The catches run from "
                f"{first} to {last}. Name other years, or write f_fmsy = {{}} for no such prior."
            )
        if prior.is_fixed or {"lower", "upper"} & dict(prior.arguments).keys():
            raise InputError(
                f"{key}: F/Fmsy follows from the catches and the stock, so it cannot be fixed or "
                "bounded. Give it a lognormal or normal prior, as narrow as you need."
            )
        if years[0] < first or years[-1] > last:
            within = span_name(max(years[0], first), min(years[-1], last))
            notices.warning("The prior on F/Fmsy of %s has catches only for %s.", span, within)


def _with_fixed_shape(settings: SurplusSettings) -> SurplusSettings:
    """The settings with a fixed m or Bmsy_K written as a shape that is a number."""
    m, ratio = settings.priors.m, settings.priors.Bmsy_K
    if m and m.is_fixed and m["value"] > 0:
        shape = m["value"]
    elif ratio and ratio.is_fixed and 0.01 < ratio["value"] < 0.95:
        shape = population.shape_for(ratio["value"])
    else:
        return settings
    return settings.replace(
        production=settings.production.parse(
            dict(settings.production) | {"shape": shape}, "key 'priors.m'"
        ),
        priors=settings.priors.replace(m=None, Bmsy_K=None),
    )


def _with_state_priors(settings: SurplusSettings, table: pd.DataFrame) -> SurplusSettings:
    """Check the priors on B/Bmsy by year. One for the first year is P1's."""
    by_year, P1 = dict(settings.priors.b_bmsy or {}), settings.priors.P1
    first = int(table["year"].iloc[0])
    last = first + count_fished(table)
    if first in by_year:
        if P1:
            raise InputError(f"key 'priors.b_bmsy.{first}': P1 is the same parameter. Keep one.")
        P1 = by_year.pop(first)
    for year, prior in by_year.items():
        if not first <= year <= last:
            raise InputError(
                f"key 'priors.b_bmsy.{year}': the stock is modelled from {first} to {last}. "
                "Name one of those years."
            )
        if prior.is_fixed or {"lower", "upper"} & dict(prior.arguments).keys():
            raise InputError(
                f"key 'priors.b_bmsy.{year}': after the first year B/Bmsy follows from the "
                "dynamics, so it cannot be fixed or bounded. Give it a lognormal or normal prior, "
                "as narrow as you need."
            )
    return settings.replace(priors=settings.priors.replace(P1=P1, b_bmsy=by_year or None))
