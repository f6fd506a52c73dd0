"""Yearly catches and indices of abundance, from one table or from JABBA's three."""

from pandalus.inputs.series.gathering import IndexColumns, SeriesData
from pandalus.inputs.series.reading import (
    YearlySeries,
    effort_without_catch,
    index_observations,
    read_series,
)

__all__ = [
    "IndexColumns",
    "SeriesData",
    "YearlySeries",
    "effort_without_catch",
    "index_observations",
    "read_series",
]
