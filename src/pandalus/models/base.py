"""The model interface. Sampling, advice, checks and the report know a model by this alone.

It has a part for each job: input, sampling, results, simulation and presentation.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.settings import Settings
from pandalus.inputs.source import Source
from pandalus.models.covariates import TABLE as COVARIATES
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws, select
from pandalus.models.drivers import Driver, drivers_in
from pandalus.models.dynamics import Dynamics, Filter, RecordedYear
from pandalus.models.observations import SERIES, Observations, Rows
from pandalus.models.parameters import Parameter
from pandalus.models.status import Caveat, Indicator, ReferencePoint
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
    max_gradients: int = 10_000_000  # a run that sets its own length ends here, converged or not


@dataclass(frozen=True)
class ResultTable:
    """A result of a model's own, saved as <name>.csv."""

    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    in_report: bool = True


class ModelInput(ABC, Generic[S]):
    """The settings and the tables: how they are read, shortened and extended."""

    name: ClassVar[str]  # the command, and `model` in an assessment file
    settings_type: ClassVar[type[Settings]]
    # The columns that tell a table's rows apart, where the year alone does not.
    table_keys: ClassVar[Mapping[str, Sequence[str]]] = {}

    def __init__(self, settings: S, tables: Mapping[str, pd.DataFrame]) -> None:
        """Take what `read` made. Checks of the input belong there, since peels skip them."""
        self.settings = settings
        self.tables = dict(tables)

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
        """The years of the stock's own data. Covariates may begin earlier and end later."""
        return np.concatenate([t["year"] for name, t in self.tables.items() if name != COVARIATES])

    @property
    def covariates(self) -> Covariates:
        return Covariates({}, None)

    @property
    def unit(self) -> str:
        """The unit of catch, as a label."""
        return ""

    @property
    def earlier_defaults(self) -> list[str]:
        """The keys under [priors] that hold an earlier release's default, and not today's."""
        return []

    def peel(self, last_year: int) -> Self:
        """The model without its data after that year, with the same priors and Stan program."""
        kept = {
            name: table[table["year"] <= last_year].reset_index(drop=True)
            for name, table in self.tables.items()
            if name != COVARIATES
        }
        return type(self)(self.settings, self.tables | kept)

    def extend(self, rows: Rows) -> Self:
        """The model with further data. A value that it has already is kept."""
        tables = dict(self.tables)
        for name, added in rows.items():
            keys = list(self.table_keys.get(name, ["year"]))
            joined = pd.concat([tables[name], added], ignore_index=True)
            merged = joined.groupby(keys, sort=False, as_index=False, dropna=False).first()
            ordered = merged.sort_values("year", kind="stable", ignore_index=True)
            tables[name] = ordered[tables[name].columns]
        return type(self)(self.settings, tables)


class ModelSampling(ABC):
    """The Stan program: what goes into it, and what comes out."""

    template: ClassVar[str | Path]  # a file in templates/, or a full path
    # The model in its own variables, where `template` is reparameterised for the sampler.
    plain_template: ClassVar[str | Path | None] = None

    @property
    @abstractmethod
    def parameters(self) -> Sequence[Parameter]:
        """Every parameter that has a prior or a fixed value."""

    def structure(self) -> dict[str, Any]:
        """Switches for the template, beside `parameters`. No number, and no user's text."""
        return {}

    @abstractmethod
    def stan_data(self) -> dict[str, Any]:
        """Stan's data, but for the priors' numbers and `prior_only`, which sampling adds."""

    @abstractmethod
    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        """A start for one chain: every variable of the `parameters` block."""

    @property
    def strategy(self) -> Strategy:
        return Strategy()

    def reweighted(self, pilot: Callable[[Self], Draws]) -> Self:
        """The model to fit. One whose data are weighted by a first fit gets that from `pilot`."""
        return self

    @abstractmethod
    def label(self, sampled: Mapping[str, Array]) -> Draws:
        """The parameters and yearly states, from Stan's variables with the draw as first axis."""


class ModelResults(ABC):
    """What follows from the draws: derived quantities, the fit to the data, and the status."""

    def derive(self, draws: Draws) -> Draws:
        """The further quantities that follow from the parameters and states."""
        return {}

    @abstractmethod
    def observations(self, draws: Draws) -> Sequence[Observations]:
        """Everything in the likelihood. A source that has no observation is left out."""

    def one_step_residuals(self, draws: Draws) -> pd.DataFrame | None:
        """Each index against its prediction from the earlier data, as series, year and residual.

        Under the model they are independent and standard normal, and positive where the
        observation is above its prediction.
        """
        return None

    @property
    def indicators(self) -> Sequence[Indicator]:
        """The yearly measures of the stock. The first of each kind leads the status and advice."""
        return ()

    @property
    def reference_points(self) -> Sequence[ReferencePoint]:
        return ()


class ModelSimulation(ModelInput[S], ModelResults):
    """The stock and its data beyond the fit: for advice, hindcasts, simulated stocks and an MSE."""

    gives_advice: ClassVar[bool] = False  # if so, it has `dynamics`
    # If so, an MSE refits this model. Otherwise it fits the surplus model to the same stock.
    quick_to_fit: ClassVar[bool] = False
    # What an MSE lays over the settings under [projection].
    closed_loop_projection: ClassVar[Mapping[str, Any]] = {}

    def dynamics(self, draws: Draws) -> Dynamics[Any]:
        raise InputError(f"The {self.name} model has no catch term, so it gives no catch advice.")

    def filter(self, draws: Draws) -> Filter[Any]:
        """The filter behind an MSE's `update`. The error says what stands in the way."""
        raise InputError(f"The {self.name} model cannot be updated without a fit.")

    @property
    def drivers(self) -> Mapping[str, Driver]:
        """The outside forces that `Dynamics.step` takes: its covariates, and any of its own."""
        return self.covariates.drivers

    @property
    def yearly_catch(self) -> pd.Series:
        """The known catches by year, in the unit of the advice."""
        return self.tables[SERIES].set_index("year")["catch"].dropna()

    @property
    def last_catch_year(self) -> int:
        """Mortality after this year is a guess, and the status does not lead with it."""
        return self.last_year

    def knows_fishing(self, year: int) -> bool:
        """Whether the data say how hard that year was fished. If not, nothing is tested on it."""
        return not self.gives_advice or year in self.yearly_catch.index

    @property
    def index_dates(self) -> dict[str, pd.Series]:
        """For each index and year, the fraction of the year at which it was observed."""
        return {}

    @property
    def index_timing(self) -> dict[str, float]:
        """When in the year each index was last observed. A harvest rule follows the first."""
        return {name: float(at.iloc[-1]) for name, at in self.index_dates.items() if len(at)}

    def recorded_year(self, year: int) -> RecordedYear:
        timing = {name: at[year] for name, at in self.index_dates.items() if year in at}
        catch = self.yearly_catch.get(year, np.nan)
        return RecordedYear(catch, drivers_in(self.drivers, year), timing)

    def replicate(self, draws: Draws, rng: np.random.Generator) -> Self:
        """The same model with each observation drawn anew, under the first of these draws."""
        tables = self.tables
        for source in self.observations(select(draws, [0])):
            tables = source.replicate(tables, rng)
        return type(self)(self.settings, tables)

    def hindcast(self, peel: Self, draws: Draws, rng: np.random.Generator) -> dict[str, Array]:
        """Predict, from a peel's draws, the indices observed in the year after that peel ends.

        The values are per draw, before observation error, and go by the names of their Series. An
        index that the peel has never seen is left out, and so is one that follows an unknown catch.
        """
        if not self.gives_advice:
            return {}
        dynamics, last = peel.dynamics(draws), peel.last_year + 1
        state = dynamics.start
        for year in range(dynamics.first_year, last):
            state = dynamics.repeat(state, self.recorded_year(year), rng).state
        record = self.recorded_year(last)
        indices = dynamics.repeat(state, record, rng).expectation(record.timing).indices
        return {name: values for name, values in indices.items() if self.can_predict(name, last)}

    def can_predict(self, index: str, year: int) -> bool:
        """Whether the fishing between the start of the year before and that index is known."""
        return self.knows_fishing(year - 1) and (
            self.knows_fishing(year) or self.recorded_year(year).timing.get(index) == 0
        )


class ModelPresentation:
    """The model's own sentences, tables and figures."""

    description: ClassVar[str]  # one line, with the paper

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


class Model(ModelSimulation[S], ModelSampling, ModelPresentation):
    """A model with its data. It is built from settings and tables alone, and can be pickled."""
