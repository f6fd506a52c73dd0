"""A survey's tables with other group indices and adults."""

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.budget.survey import Survey


def tables_with(survey: Survey, indices: Array, adults: Array) -> dict[str, pd.DataFrame]:
    """Both have a row for each survey. A group's classes share its index as they do on average.

    A class that is adult and in a group follows the adults' curve. One that is neither is kept.
    """
    numbers = survey.numbers[survey.surveyed]
    usual = numbers.mean(axis=0)
    for index, member in zip(indices.T, survey.members.T, strict=True):
        numbers[:, member] = np.outer(index, usual[member] / usual[member].sum())
    numbers[:, survey.is_adult] = adults / survey.scale[survey.surveyed, None]
    table = survey.tables["numbers"].sort_values(["year", "length"], ignore_index=True)
    table.loc[table["count"].notna(), "count"] = numbers.ravel()
    tables = {**survey.tables, "numbers": table}
    if survey.has("adult_biomass"):  # it follows the counts, so that k stays as it is
        factor = pd.Series(survey.scale / Survey(survey.settings, tables).scale, survey.years)
        yearly = tables["yearly"]
        biomass = yearly["adult_biomass"] * yearly["year"].map(factor)
        tables["yearly"] = yearly.assign(adult_biomass=biomass)
    return tables
