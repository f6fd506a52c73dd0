"""The model interface. Sampling, advice, checks and the report know a model by this alone."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.settings import Settings
from pandalus.inputs.source import Source
from pandalus.models.draws import Draws
from pandalus.models.dynamics import Dynamics
from pandalus.models.observations import Observations
from pandalus.models.parameters import Parameter
from pandalus.models.status import Indicator, ReferencePoint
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
    draws: int = 1000  # per chain, before any extension
    adapt_delta: float = 0.9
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
    def last_year(self) -> int:
        return max(int(table["year"].max()) for table in self.tables.values() if len(table))

    @property
    def last_catch_year(self) -> int:
        """Mortality after it is a guess, and the status does not lead with it."""
        return self.last_year

    @property
    def unit(self) -> str:
        """Of catch, as a label."""
        return ""

    def peel(self, last_year: int) -> Self:
        """Without any data after that year; with the same priors and the same Stan program."""
        kept = {
            name: table[table["year"] <= last_year].reset_index(drop=True)
            for name, table in self.tables.items()
        }
        return type(self)(self.settings, kept)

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

        That year's catch is known. The values are per draw, before observation error, and go by
        the names of their Series. An index that the peel has never seen is left out.
        """
        return {}

    def notes(self, draws: Draws) -> list[str]:
        """Plain sentences that belong with the status: headline results, and what they rest on."""
        return []

    def result_tables(self, draws: Draws) -> list[ResultTable]:
        return []

    def figures(self, draws: Draws) -> list[Figure]:
        """Figures of its own, beside those that the report draws for every model."""
        return []
