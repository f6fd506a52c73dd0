"""Covariates, for every model: read, checked, standardised and lagged in one place.

A covariate multiplies what it acts on by exp(effect * (value - mean) / sd).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import Field

from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.inputs.names import quote
from pandalus.inputs.options import ReadOptions
from pandalus.inputs.priors import Prior, make_prior
from pandalus.inputs.settings import Integer, Number, Positive, Section
from pandalus.inputs.source import Source
from pandalus.inputs.yearly import named_columns
from pandalus.models.draws import Draws
from pandalus.models.drivers import Driver, Drivers, coming
from pandalus.models.parameters import REAL, Parameter

TABLE = "covariates"
_RECENT_YEARS = 5


class Covariate(Section):
    """A table under [covariates]. Each model narrows `acts_on` to what it has."""

    acts_on: str
    effect: Prior = make_prior("normal", {"mean": 0, "sd": 0.5})
    lag: Integer = Field(default=0, ge=0, le=30)
    # Filled in on reading, from the values that act on the fitted years. So a peel keeps them.
    mean: Number | None = None
    sd: Positive | None = None


C = TypeVar("C", bound=Covariate)


def columns_in_file(source: Source, data: Any, sections: Mapping[str, Covariate]) -> list[str]:
    """The covariates that share the main table, whose reader must not take them for indices."""
    return [] if source.has(TABLE, data.covariates) else list(sections)


def read_covariates(
    source: Source, data: Any, sections: Mapping[str, C], years: range
) -> tuple[dict[str, C], dict[str, pd.DataFrame], str | None]:
    """The sections filled in, the table to add to the model's, and the saved `data.covariates`.

    `data` is the model's [data], and `years` are those in which the fit needs each covariate.
    """
    has_own_file = source.has(TABLE, data.covariates)
    if not sections:
        if has_own_file:
            raise InputError(
                "key 'data.covariates': no covariate is in use. Add a table such as "
                "[covariates.temperature] with its acts_on, or remove the key."
            )
        return {}, {}, None
    key, file = (TABLE, data.covariates)
    if not has_own_file and "file" in dict(data):
        key, file = "file", data.file
    columns = _read_columns(source, key, file, data, list(sections))
    filled = {
        name: _standardised(section, name, columns[name], years, file or "the table")
        for name, section in sections.items()
    }
    table = columns.dropna(how="all").rename_axis("year").reset_index()
    return filled, {TABLE: table}, f"data/{TABLE}.csv"


def _read_columns(
    source: Source, key: str, file: str | None, options: ReadOptions, names: list[str]
) -> pd.DataFrame:
    if key not in source.frames and not file:
        raise InputError('The covariates have no table. Set covariates = "..." under [data].')
    return named_columns(source.table(key, file, options), names)


def _standardised(section: C, name: str, values: pd.Series, years: range, where: str) -> C:
    acting = values.reindex([year - section.lag for year in years])
    if acting.isna().any():
        year = acting.index[acting.isna()][0]
        lagged = f", which acts on {year + section.lag}" if section.lag else ""
        raise InputError(
            f"{where}: the covariate {quote(name)} has no value for {year}{lagged}. It is needed "
            f"from {acting.index[0]} to {acting.index[-1]}: fill the gaps, with its mean where "
            "nothing is known. Years before the stock's own go in a separate table, named by "
            "covariates under [data]."
        )
    if section.sd is None and acting.nunique() == 1:
        raise InputError(
            f"{where}: the covariate {quote(name)} is the same in every year, so its effect "
            "cannot be estimated. Remove it."
        )
    mean = float(f"{acting.mean():.10g}") if section.mean is None else section.mean
    return section.replace(mean=mean, sd=section.sd or float(f"{acting.std():.10g}"))


@dataclass(frozen=True)
class Covariates:
    """The covariates of one model. In Stan they are numbered: covariate_1 has effect_1."""

    sections: Mapping[str, Covariate]
    table: pd.DataFrame | None

    @property
    def parameters(self) -> list[Parameter]:
        meaning = "log-scale effect of a covariate, for each SD"
        return [
            Parameter("effect", section.effect, meaning, REAL, member=name, number=number)
            for number, (name, section) in enumerate(self.sections.items(), 1)
        ]

    @cached_property
    def drivers(self) -> dict[str, Driver]:
        drivers = {}
        for name, section in self.sections.items():
            assert self.table is not None
            known = self.table.set_index("year")[name].dropna()
            recent = float(known.tail(_RECENT_YEARS).mean())
            held_as = "the mean of its last five years"
            drivers[name] = Driver(known.to_dict(), recent, held_as, section.lag)
        return drivers

    def structure(self) -> dict[str, list[int]]:
        """For templates/covariates.stan.jinja: the covariates' numbers, by what they act on."""
        numbers: dict[str, list[int]] = {}
        for number, section in enumerate(self.sections.values(), 1):
            numbers.setdefault(section.acts_on, []).append(number)
        return numbers

    def stan_data(self, years: IntArray) -> dict[str, Array]:
        return {
            f"covariate_{number}": self.scores(name, years)
            for number, name in enumerate(self.sections, 1)
        }

    def scores(self, name: str, years: IntArray) -> Array:
        """The standardised values that act in these years."""
        values = np.array([self.drivers[name].acting_in(int(year)) for year in years])
        return np.asarray(self._score(name, values))

    def yearly_factor(self, acts_on: str, draws: Draws, years: IntArray) -> Array:
        """The factor on `acts_on` by draw and year. With no covariate it is one row of ones."""
        log_factor = np.zeros((1, len(years)))
        for name, effect in self._effects(acts_on, draws):
            log_factor = log_factor + np.outer(effect, self.scores(name, years))
        return np.exp(log_factor)

    def factor(
        self, acts_on: str, draws: Draws, drivers: Drivers, ahead: bool = False
    ) -> Array | float:
        """The same in a step's year, or `ahead` in the next. One not given is at its mean."""
        return np.exp(
            sum(
                effect
                * self._score(name, drivers.get(coming(name) if ahead else name, drivers[name]))
                for name, effect in self._effects(acts_on, draws)
                if name in drivers
            )
        )

    def _effects(self, acts_on: str, draws: Draws) -> Iterator[tuple[str, Array]]:
        for name, section in self.sections.items():
            if section.acts_on == acts_on:
                yield name, draws["effect"].at(name)

    def _score(self, name: str, values: Array | float) -> Array | float:
        section = self.sections[name]
        assert section.mean is not None and section.sd, "they are filled in on reading"
        return (values - section.mean) / section.sd
