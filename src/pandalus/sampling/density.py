"""A program's log density on the sampler's unconstrained scale. It serves both engines."""

import functools
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.sampling.engine import Program, SamplingError

_this_thread = threading.local()


def can_differentiate_here() -> bool:
    """Whether this thread may use stanli.

    Stan keeps the tape of its derivatives for each thread. stanli makes one for the thread that
    imports it and for those that it starts, and on any other a gradient is a segmentation fault.
    So it is imported here alone, and only on the main thread.
    """
    if _translated.cache_info().currsize:  # a fork can make any thread the main one
        return hasattr(_this_thread, "has_tape")
    return threading.current_thread() is threading.main_thread()


@functools.lru_cache(maxsize=32)
def _translated(code: str) -> str:
    """The program as stanc translates it, which is kept for peels and refits."""
    import stanli

    _this_thread.has_tape = True
    return stanli.stan_to_mir(code)


class Density:
    def __init__(self, program: Program) -> None:
        if not can_differentiate_here():
            raise SamplingError("Stan cannot run on this thread. Call this from the main thread.")
        import stanli

        try:
            self.stan = stanli.Model(mir=_translated(program.code), data=dict(program.data))
        except RuntimeError as error:
            raise SamplingError(
                f"Stan cannot load the {program.name} model with these data ({error}). "
                "Look at --show-data and --show-stan, and report this as a bug."
            ) from None
        self.size: int = self.stan.n_unconstrained
        # Each coordinate's name, unless some parameter, such as a simplex, has fewer than values.
        names = self.stan.constrained_names
        self.coordinates: list[str] = names if len(names) == self.size else []

    def evaluate(self, point: Array) -> tuple[float, Array]:
        """The log density and its gradient; minus infinity where either does not exist."""
        try:
            value, gradient = self.stan.log_prob_grad(point)
        except RuntimeError:
            return -np.inf, np.zeros(self.size)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return value, gradient
        return -np.inf, np.zeros(self.size)

    def unconstrain(self, values: Mapping[str, Any]) -> Array:
        """The unconstrained point for these values. One outside its bounds raises ValueError."""
        return self.stan.unconstrain(dict(values))

    def constrain(self, point: Array) -> dict[str, Array]:
        """Every variable of the program at this point."""
        # stanli has no call for this, but a step too small to move reports the point itself.
        fit = self.stan.sample(
            chains=1,
            warmup=0,
            samples=1,
            inits=point,
            step_size=1e-200,
            max_depth=1,
            adapt_engaged=False,
            refresh=0,
        )
        return {name: fit[name][0] for name in fit.variables}

    def mode(self, start: Array) -> Array:
        """The nearest mode, or the start itself if the optimiser fails from there."""
        try:
            return self.stan.optimize(init=start, iter=3000).unconstrained
        except RuntimeError:
            return start

    def curvature(self, point: Array, step: float = 1e-5) -> Array:
        """Minus the Hessian, by central differences of the gradient."""
        rows = [
            self.evaluate(point - shift)[1] - self.evaluate(point + shift)[1]
            for shift in step * np.eye(self.size)
        ]
        matrix = np.array(rows) / (2 * step)
        return (matrix + matrix.T) / 2
