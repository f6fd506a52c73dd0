"""Reads the tables, and completes the settings from them."""

import pandas as pd

from pandalus.errors import InputError, suggest
from pandalus.inputs.source import Source
from pandalus.inputs.units import INDIVIDUALS
from pandalus.models.covariates import read_covariates
from pandalus.models.sex_structured import defaults, totals
from pandalus.models.sex_structured.modal_analysis import with_growth_fixed
from pandalus.models.sex_structured.records import Records, fishery_grids
from pandalus.models.sex_structured.samples import read_samples
from pandalus.models.sex_structured.settings import SexStructuredSettings
from pandalus.progress import notices


def read(
    settings: SexStructuredSettings, source: Source
) -> tuple[SexStructuredSettings, dict[str, pd.DataFrame]]:
    settings = defaults.with_structure(settings)
    effort = totals.read_effort(source, settings.data)
    catch, unit = totals.read_catch(source, settings.data, effort)
    if settings.weights and unit not in INDIVIDUALS:
        raise InputError(
            f"key 'data.unit': biomass needs to know what a number counts, and '{unit}' does "
            f"not say. {suggest(unit, INDIVIDUALS)}"
        )
    survey = totals.read_survey(source, settings.data, settings.population, effort)
    effort = totals.settle_effort(effort, catch, survey["year"].max())
    tables = {"effort": effort[["year", "season", "effort"]], "catch": catch, "survey": survey}
    tables["lengths"], classes = read_samples(source, settings, effort)
    files = {name: f"data/{name}.csv" for name in tables}

    given = settings.data
    if settings.covariates and not given.covariates:
        given = given.replace(covariates="covariates.csv")
    years = range(effort["year"].min(), effort["year"].max() + 1)
    sections, table, file = read_covariates(source, given, settings.covariates, years)
    tables |= table
    saved = given.as_saved(**files, covariates=file, sample_sizes=None, unit=unit)
    settings = settings.replace(data=saved, lengths=classes, covariates=sections)

    if effort["unknown"].any() and settings.priors.sigma_effort is None:
        spread = defaults.effort_spread(fishery_grids(effort, catch)[0])
        settings = settings.replace(priors=settings.priors.replace(sigma_effort=spread))
    data = Records.of(tables, settings)
    settings = defaults.with_periods(settings, data).replace(
        priors=defaults.scaled_priors(settings, data)
    )
    defaults.check_scale(settings, data)
    if settings.growth.estimate == "beforehand":
        settings = with_growth_fixed(settings, data)
    if settings.lengths.likelihood == "robust_normal":
        notices.warning(
            "On real samples equation 15 has several modes, and the chains seldom agree. Set "
            "the number of draws, or the fit will go on trying for a long time."
        )
    return settings, tables
