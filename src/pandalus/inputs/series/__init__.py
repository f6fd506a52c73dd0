"""Yearly catches and indices of abundance, from one table or from JABBA's three."""

from pandalus.inputs.series.indices import index_observations
from pandalus.inputs.series.reading import YearlySeries, read_series
from pandalus.inputs.series.settings import IndexColumns, SeriesData

__all__ = ["IndexColumns", "SeriesData", "YearlySeries", "index_observations", "read_series"]
