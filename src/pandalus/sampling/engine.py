"""What an engine is asked to do, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from pandalus.arrays import Array
from pandalus.errors import PandalusError

# Stan's sampler columns, and the names that ArviZ expects for them.
SAMPLER_COLUMNS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


class SamplingError(PandalusError):
    """Stan could not sample the program."""


@dataclass(frozen=True)
class Program:
    name: str  # of the model
    code: str  # whole, with includes resolved
    data: Mapping[str, Any]  # numbers, lists and numpy arrays


@dataclass(frozen=True)
class SamplingWindow:
    """One call of NUTS. Warm-up adapts the step size alone; with none, nothing adapts."""

    stage: str  # shown beside the progress bar
    seed: int
    starts: Sequence[Mapping[str, Array]]  # per chain, the `parameters` block on its own scale
    inverse_metric: Array  # (n,) for a diagonal metric or (n, n) for a dense one
    step_size: float
    warmup: int  # under 150, where Stan would begin to replace the metric
    draws: int
    adapt_delta: float
    max_depth: int = 10


@dataclass(frozen=True)
class Chains:
    """The draws of one sampling window. Every array begins with the axes (chain, draw)."""

    variables: dict[str, Array]  # in their declared shapes
    statistics: dict[str, Array]  # under the ArviZ names of SAMPLER_COLUMNS
    child_cpu_seconds: float = 0.0  # spent in other processes


class Engine(ABC):
    """A sampler for one program with its data. Any compiling is done when it is made."""

    name: ClassVar[str]
    cores: int | None = None  # the most chains to run at once; the draws do not depend on it

    @abstractmethod
    def sample(self, window: SamplingWindow) -> Chains:
        """Run the chains in parallel. The same window gives the same draws."""

    @abstractmethod
    def versions(self) -> dict[str, str]:
        """The versions of Stan, under the key "stan", and of the package that drives it."""
