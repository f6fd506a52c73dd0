"""The embedded engine: Stan's own sampler inside the stanli package, with no C++ compiler."""

import contextlib
import importlib.metadata
import io
import re

import numpy as np

from pandalus import progress
from pandalus.sampling.density import Density
from pandalus.sampling.engine import SAMPLER_COLUMNS, Chains, Engine, SamplingError, SamplingWindow

_STAN_IN = {"0.24": "2.40"}  # by release of stanli, which has no call to tell it


class EmbeddedEngine(Engine):
    name = "embedded"

    def __init__(self, density: Density) -> None:
        self._density = density

    def sample(self, window: SamplingWindow) -> Chains:
        chains = len(window.starts)
        watched = progress.is_watched()
        relay = contextlib.redirect_stdout(_ProgressRelay(window))
        try:
            with relay if watched else contextlib.nullcontext():
                fit = self._density.stan.sample(
                    chains=chains,
                    parallel_chains=self.cores,
                    seed=window.seed,
                    warmup=window.warmup,
                    samples=window.draws,
                    delta=window.adapt_delta,
                    max_depth=window.max_depth,
                    inits=np.array([self._density.unconstrain(start) for start in window.starts]),
                    metric="dense_e" if window.inverse_metric.ndim == 2 else "diag_e",
                    inv_metric=window.inverse_metric,
                    step_size=window.step_size,
                    adapt_engaged=window.warmup > 0,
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
    """A stream that passes the progress which stanli prints on to the listeners."""

    def __init__(self, window: SamplingWindow) -> None:
        super().__init__()
        self._stage = window.stage
        self._total = len(window.starts) * (window.warmup + window.draws)
        self._done: dict[str, int] = {}

    def write(self, text: str) -> int:
        if found := re.search(r"Chain \[(\d+)\] Iteration: *(\d+)", text):
            self._done[found[1]] = int(found[2])
            progress.advance(self._stage, sum(self._done.values()), self._total)
        return len(text)
