"""The model interface. Sampling, advice, checks and the report know a model by this alone."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.series import index_observations
from pandalus.inputs.settings import Settings
from pandalus.inputs.source import Source
from pandalus.models.caveats import Caveat
from pandalus.models.covariates import TABLE as COVARIATES
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws
from pandalus.models.drivers import Driver, drivers_in
from pandalus.models.dynamics import Dynamics, Rows, Step
from pandalus.models.observations import Observations, Series
from pandalus.models.parameters import Parameter
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.models.updating import Filter
from pandalus.plotting.figure import Figure

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Strategy:
    """How the sampling layer should begin. It goes on by itself until the run has converged."""

    # "pilot": start from the initial values, and learn the metric from short pooled runs.
    # "mode": optimise from them, take the inverse Hessian as the metric, and start around the mode.
    start: Literal["pilot", "mode"] = "pilot"
    dense: bool = True
    pilots: tuple[int, ...] = (40, 60, 100)  # draws per chain of each run that renews the metric
    adapt_delta: float = 0.92  # the mean acceptance rate that the step size is set for
    max_divergent: float = 0.01  # from this share on, it retunes with smaller steps


@dataclass(frozen=True)
class ResultTable:
    """A result of a model's own, saved as <name>.csv."""

    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    in_report: bool = True


class Model(ABC, Generic[S]):
    """A model with its data. It is built from settings and tables alone, and can be pickled."""

    name: ClassVar[str]  # the command, and `model` in an assessment file
    description: ClassVar[str]  # one line, with the paper
    settings_type: ClassVar[type[Settings]]
    template: ClassVar[str | Path]  # a file in templates/, or a full path
    # The model as its paper states it, where `template` changes variables for the sampler's sake.
    plain_template: ClassVar[str | Path | None] = None
    # The columns that tell a table's rows apart, where the year alone does not.
    table_keys: ClassVar[Mapping[str, Sequence[str]]] = {}
    # If so, an MSE refits this model. Otherwise it fits the surplus model to the same stock.
    quick_to_fit: ClassVar[bool] = False
    # What a closed loop lays over the settings under [projection].
    closed_loop_projection: ClassVar[Mapping[str, Any]] = {}

    def __init__(self, settings: S, tables: Mapping[str, pd.DataFrame]) -> None:
        """Takes what `read` made. Checks of the input belong there, since peels skip them."""
        self.settings = settings
        self.tables = dict(tables)

    # Input

    @classmethod
    def bare_settings(cls, path: Path) -> dict[str, Any]:
        """The `[data]` section that stands for an input given with no assessment file."""
        return {"file": path.name}

    @classmethod
    @abstractmethod
    def read(cls, settings: S, source: Source) -> Self:
        """Read and check the tables, and fill in every default.

        The model's tables are tidy, each with a `year` column, and are saved as data/<name>.csv.
        Its settings name those files, so that reading the two again gives the same model.
        """

    @property
    def input_tables(self) -> dict[str, pd.DataFrame]:
        """The tables as a fit takes them from Python: by their keys under [data]."""
        keys = {file: key for key, file in dict(self.settings)["data"] if isinstance(file, str)}
        return {keys[f"data/{name}.csv"]: table for name, table in self.tables.items()}

    @property
    def first_year(self) -> int:
        return int(self._data_years.min())

    @property
    def last_year(self) -> int:
        return int(self._data_years.max())

    @property
    def _data_years(self) -> Array:
        """Covariates may begin earlier and end later than the stock's own data."""
        return np.concatenate([t["year"] for name, t in self.tables.items() if name != COVARIATES])

    @cached_property
    def covariates(self) -> Covariates:
        """From `covariates` in its settings, if it has any: see models/covariates.py."""
        return Covariates(getattr(self.settings, "covariates", {}), self.tables.get(COVARIATES))

    @property
    def drivers(self) -> Mapping[str, Driver]:
        """The outside forces that `Dynamics.step` takes: its covariates, and any of its own."""
        return self.covariates.drivers

    @property
    def last_catch_year(self) -> int:
        """Mortality after it is a guess, and the status does not lead with it."""
        return self.last_year

    @property
    def unit(self) -> str:
        """Of catch, as a label."""
        return ""

    @property
    def yearly_catch(self) -> pd.Series:
        """The known catches by year, in the unit of the advice."""
        return self._catch_table.set_index("year")["catch"].dropna()

    @property
    def index_timing(self) -> dict[str, float]:
        """When in the year each index was last observed. A harvest rule follows the first."""
        indices = getattr(self.settings, "indices", {})
        seen = {name: index_observations(self._catch_table, name, i) for name, i in indices.items()}
        return {name: float(rows["timing"].iloc[-1]) for name, rows in seen.items() if len(rows)}

    @property
    def _catch_table(self) -> pd.DataFrame:
        return next(table for table in self.tables.values() if "catch" in table)

    def peel(self, last_year: int) -> Self:
        """Without any data after that year; with the same priors and the same Stan program."""
        kept = {
            name: table[table["year"] <= last_year].reset_index(drop=True)
            for name, table in self.tables.items()
            if name != COVARIATES
        }
        return type(self)(self.settings, self.tables | kept)

    def extend(self, rows: Rows) -> Self:
        """With further data: the opposite of `peel`. A value that it has already is kept."""
        tables = dict(self.tables)
        for name, added in rows.items():
            keys = list(self.table_keys.get(name, ["year"]))
            joined = pd.concat([tables[name], added], ignore_index=True)
            merged = joined.groupby(keys, sort=False, as_index=False, dropna=False).first()
            ordered = merged.sort_values("year", kind="stable", ignore_index=True)
            tables[name] = ordered[tables[name].columns]
        return type(self)(self.settings, tables)

    # Sampling

    @property
    @abstractmethod
    def parameters(self) -> Sequence[Parameter]:
        """Every parameter that has a prior or a fixed value."""

    def structure(self) -> dict[str, Any]:
        """Switches for the template, beside `parameters`. No number, and no user's text."""
        return {}

    @abstractmethod
    def stan_data(self) -> dict[str, Any]:
        """All but the priors' numbers and `prior_only`, which the sampling layer adds."""

    @abstractmethod
    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        """A start for one chain: every variable of the `parameters` block."""

    @property
    def strategy(self) -> Strategy:
        return Strategy()

    @abstractmethod
    def label(self, sampled: Mapping[str, Array]) -> Draws:
        """The parameters and yearly states, from Stan's variables with the draw as first axis."""

    # Results

    def derive(self, draws: Draws) -> Draws:
        """The further quantities that follow from the parameters and states."""
        return {}

    @abstractmethod
    def observations(self, draws: Draws) -> Sequence[Observations]:
        """Everything in the likelihood. A source that has no observation is left out."""

    def replicate(self, draws: Draws, rng: np.random.Generator) -> Self:
        """The same model with each observation drawn anew, under the first of these draws.

        This serves a model whose observations are Series, each named after its column.
        """
        tables = {name: table.copy() for name, table in self.tables.items()}
        for source in self.observations(draws):
            table = next((table for table in tables.values() if source.name in table), None)
            if not (isinstance(source, Series) and source.replicate) or table is None:
                raise InputError(f"The {self.name} model cannot simulate '{source.name}'.")
            table.loc[table["year"].isin(source.years), source.name] = source.replicate(rng)[0]
        return type(self)(self.settings, tables)

    @property
    def indicators(self) -> Sequence[Indicator]:
        """The first of each kind leads the status, the advice and the retrospective."""
        return ()

    @property
    def reference_points(self) -> Sequence[ReferencePoint]:
        return ()

    def dynamics(self, draws: Draws) -> Dynamics[Any]:
        raise InputError(f"The {self.name} model has no catch term, so it gives no catch advice.")

    @property
    def gives_advice(self) -> bool:
        return type(self).dynamics is not Model.dynamics

    def hindcast(self, peel: Self, draws: Draws, rng: np.random.Generator) -> dict[str, Array]:
        """Predict, from a peel's draws, the indices observed in the year after that peel ends.

        The values are per draw, before observation error, and go by the names of their Series. An
        index that the peel has never seen is left out, and so is one that follows an unknown catch.
        """
        if not self.gives_advice:
            return {}
        dynamics = peel.dynamics(draws)
        step = self.repeat_year(dynamics, dynamics.start, dynamics.first_year, rng)
        for year in range(dynamics.first_year + 1, peel.last_year + 2):
            step = self.repeat_year(dynamics, step.state, year, rng)
        expected = dynamics.observe(step, rng).expected
        return {k: v for k, v in expected.items() if self.can_predict(k, peel.last_year + 1)}

    def can_predict(self, index: str, year: int) -> bool:
        """Whether the fishing between the start of the year before and that index is known."""
        return self.knows_fishing(year - 1) and (
            self.knows_fishing(year) or self.index_timing.get(index) == 0
        )

    def knows_fishing(self, year: int) -> bool:
        """Whether the data say how hard that year was fished. If not, nothing is tested on it."""
        return not self.gives_advice or year in self.yearly_catch.index

    def repeat_year(
        self, dynamics: Dynamics[Any], state: Any, year: int, rng: np.random.Generator
    ) -> Step[Any]:
        """Step a peel's stock through a year as these data record it: its catch and its drivers."""
        catch = self.yearly_catch.loc[:year].iloc[-1]
        sought = np.full_like(next(iter(dynamics.stock(state).values())), catch)
        return dynamics.step(state, sought, drivers_in(self.drivers, year), rng)

    def filter(self, draws: Draws) -> Filter[Any]:
        """For a closed loop's `update`. The error says what stands in the way."""
        raise InputError(f"The {self.name} model cannot be updated without a fit.")

    def one_step_residuals(self, draws: Draws) -> pd.DataFrame | None:
        """series, year, residual: each index against its prediction from the earlier data.

        Under the model they are independent and standard normal, and positive where the
        observation is above its prediction.
        """
        return None

    def caveats(self, draws: Draws) -> list[Caveat]:
        return []

    @property
    def remedies(self) -> Mapping[str, str]:
        """By the name of a check, a sentence to stand for its general remedy among the doubts."""
        return {}

    def notes(self, draws: Draws) -> list[str]:
        """Plain sentences that belong with the status: headline results, and what they rest on."""
        return []

    def result_tables(self, draws: Draws) -> list[ResultTable]:
        return []

    def figures(self, draws: Draws) -> list[Figure]:
        """Figures of its own, beside those that the report draws for every model."""
        return []
