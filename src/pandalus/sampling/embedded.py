"""The embedded engine: Stan's own sampler inside the stanli package, with no C++ compiler."""

import contextlib
import importlib.metadata
import io
import re

import numpy as np

from pandalus import progress
from pandalus.sampling.density import Density
from pandalus.sampling.engine import SAMPLER_COLUMNS, Chains, Engine, Leg, SamplingError

_STAN_IN = {"0.24": "2.40"}  # by release of stanli, which has no call to tell it


class EmbeddedEngine(Engine):
    name = "embedded"

    def __init__(self, density: Density) -> None:
        self._density = density

    def sample(self, leg: Leg) -> Chains:
        chains = len(leg.starts)
        watched = progress.is_watched()
        relay = contextlib.redirect_stdout(_ProgressRelay(leg))
        try:
            with relay if watched else contextlib.nullcontext():
                fit = self._density.stan.sample(
                    chains=chains,
                    parallel_chains=self.cores,
                    seed=leg.seed,
                    warmup=leg.warmup,
                    samples=leg.draws,
                    delta=leg.adapt_delta,
                    max_depth=leg.max_depth,
                    inits=np.array([self._density.unconstrain(start) for start in leg.starts]),
                    metric="dense_e" if leg.inverse_metric.ndim == 2 else "diag_e",
                    inv_metric=leg.inverse_metric,
                    step_size=leg.step_size,
                    adapt_engaged=leg.warmup > 0,
                    refresh=100 if watched else 0,
                )
        except (RuntimeError, ValueError) as error:
            raise SamplingError(
                f"Stan could not sample ({error}). Check that the priors suit the data's scale."
            ) from None
        return Chains(
            {name: fit.draws(name) for name in fit.variables},
            {name: fit[column].reshape(chains, -1) for column, name in SAMPLER_COLUMNS.items()},
        )

    def versions(self) -> dict[str, str]:
        version = importlib.metadata.version("stanli")
        return {"stan": _STAN_IN.get(version.rpartition(".")[0], "unknown"), "stanli": version}


class _ProgressRelay(io.StringIO):
    """stanli prints its progress; this passes it on to the listeners instead."""

    def __init__(self, leg: Leg) -> None:
        super().__init__()
        self._stage = leg.stage
        self._total = len(leg.starts) * (leg.warmup + leg.draws)
        self._done: dict[str, int] = {}

    def write(self, text: str) -> int:
        if found := re.search(r"Chain \[(\d+)\] Iteration: *(\d+)", text):
            self._done[found[1]] = int(found[2])
            progress.advance(self._stage, sum(self._done.values()), self._total)
        return len(text)
