"""Yearly catches and indices of abundance, from one table or from JABBA's three."""

from pandalus.inputs.series.gathering import IndexColumns as IndexColumns
from pandalus.inputs.series.gathering import SeriesData as SeriesData
from pandalus.inputs.series.reading import YearlySeries as YearlySeries
from pandalus.inputs.series.reading import effort_without_catch as effort_without_catch
from pandalus.inputs.series.reading import index_observations as index_observations
from pandalus.inputs.series.reading import read_series as read_series
