"""Sampling that needs no tuning: warm up, sample, and extend or retune until the draws suffice.

The chains share one metric and one step size, learnt from all of their draws together.
"""

import math
import time
from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.models.base import Model
from pandalus.models.draws import Draws
from pandalus.progress import notices
from pandalus.sampling import convergence, starts
from pandalus.sampling.adaptation import metric_from_draws, past_the_turn, step_factor
from pandalus.sampling.convergence import Convergence
from pandalus.sampling.density import Density
from pandalus.sampling.engine import Chains, Engine, SamplingWindow
from pandalus.sampling.warm_start import WarmStart

# A run that sets its own length. The limits count work and not time, so a seed repeats it.
FIRST_DRAWS = 500  # these three are for each of four chains
MAX_DRAWS_FOR_RISKS = 5000
MAX_DRAWS = 15_000
MAX_RETUNES = 3

_MAX_DENSE = 500  # parameters; the work of a dense metric grows with their cube
_MAX_METRIC_DRAWS = 2000
_PILOT_WARMUP = 15
_TRIAL_DRAWS = 50
_MAX_TRIALS = 4
_SHORTEST_WINDOW = 20  # draws per chain


class Tuner:
    """The chains of one fit, on their way from the model's guesses to converged draws."""

    def __init__(
        self, model: Model[Any], density: Density, engine: Engine, start: WarmStart | None = None
    ) -> None:
        self.model, self.density, self.engine = model, density, engine
        self.request, self.strategy = model.settings.sampling, model.strategy
        self.rng = np.random.default_rng(self.request.seed)
        # Stan reports no column for a variable of size zero.
        guess = model.initial_values(self.rng)
        self.names = [name for name, value in guess.items() if np.size(value)]
        self.empty = {name: np.asarray(v) for name, v in guess.items() if not np.size(v)}
        self.gradients = 0
        self.trajectory_length = 0.0  # the mean of the last window: its steps times their size
        self.retunes = 0
        self.child_cpu_seconds = 0.0
        self.deriving_seconds = 0.0  # spent on the results that are kept, which is not sampling
        self.is_warm = False  # whether the chains have had time to forget where they began
        self.rival_modes: list[dict[str, Any]] | None = None  # None where no mode was sought
        if start and (carried := start.carried_to(density, self.request.chains)):
            self._begin(*carried, start.step_size, start.adapt_delta)
        else:
            self._begin(*self._cold_start(), 0.2, self.strategy.adapt_delta)
            self._warm_up()

    def run(self, precise: bool = True) -> tuple[Draws, dict[str, Array], Convergence]:
        """All quantities, the sampler's statistics by chain and draw, and the verdict.

        Without `precise` it stops once it has converged, whatever the error of the risks.
        """
        first = self.request.draws or self._per_chain(FIRST_DRAWS)
        all_fixed = all(parameter.is_fixed for parameter in self.model.parameters)
        kept = self._sample(first)
        while True:
            draws = self.model.label({k: _end_to_end(v) for k, v in kept.variables.items()})
            verdict = convergence.judge(draws, kept.statistics["diverging"], all_fixed)
            have = kept.statistics["diverging"].shape[1]
            if self.request.draws or self._affordable < _SHORTEST_WINDOW:
                if not (self.request.draws or verdict.converged):
                    verdict = convergence.stopped(verdict, draws, self.request.chains)
                return self._derived(draws), kept.statistics, verdict
            divergence = verdict.divergent_fraction / self.strategy.max_divergent
            # Retuning discards the draws, so it needs room for new ones at a smaller step.
            can_retune = self.retunes < MAX_RETUNES and self._affordable > 2 * first
            # Divergences come in clusters: a share near the limit is judged when the run is whole.
            if can_retune and (divergence >= 1.5 or verdict.max_r_hat > 1.1):
                more = 0
            elif not (more := self._to_converge(verdict, have)):
                draws = self._derived(draws)
                more = self._to_settle_risks(draws, have) if precise else 0
                if not more and not (can_retune and divergence >= 1):
                    return draws, kept.statistics, verdict
            if more:
                kept = _joined(kept, self._draw("Sampling further", more))
            else:
                self._retune(kept, smaller_steps=divergence >= 1)
                kept = self._sample(first)

    def warm_start(self) -> WarmStart:
        points = [self.density.unconstrain(position).tolist() for position in self.positions]
        tuned = self.inverse_metric.tolist(), self.step_size, self.adapt_delta
        return WarmStart(self.density.coordinates, points, *tuned)

    @property
    def _affordable(self) -> float:
        """The draws per chain that the limit on gradients still allows, at this step size."""
        if self.request.draws:
            return math.inf
        chains = self.request.chains
        left = self.strategy.max_gradients * max(chains / 4, 1) - self.gradients
        return left / (chains * min(max(self.trajectory_length / self.step_size, 1), 1023))

    def _to_converge(self, verdict: Convergence, have: int) -> int:
        """The draws to add to each chain."""
        if verdict.max_r_hat <= convergence.MAX_R_HAT and verdict.min_ess >= convergence.MIN_ESS:
            return 0
        shortfall = 1.3 * convergence.MIN_ESS / max(verdict.min_ess, 1) - 1
        return min(round(have * np.clip(shortfall, 0.5, 2)), self._per_chain(MAX_DRAWS) - have)

    def _to_settle_risks(self, draws: Draws, have: int) -> int:
        error = convergence.risk_error(self.model, draws)
        room = self._per_chain(MAX_DRAWS_FOR_RISKS) - have
        if error < convergence.MAX_RISK_ERROR or room <= 0:
            return 0
        shortfall = (error / convergence.MAX_RISK_ERROR) ** 2 - 1
        return min(round(have * max(shortfall, 0.2)), room)

    def _derived(self, draws: Draws) -> Draws:
        began = time.process_time()
        quantities = draws | self.model.derive(draws)
        self.deriving_seconds = time.process_time() - began
        return quantities

    def _cold_start(self) -> tuple[list[Array], Array]:
        model, density, chains = self.model, self.density, self.request.chains
        if self.strategy.start != "mode":
            return starts.from_initial_values(model, density, chains, self.rng)
        modes = starts.search_modes(model, density, self.rng)
        self.rival_modes = starts.rival_modes(model, density, modes)
        return starts.from_mode(model, density, modes, chains, self.rng)

    def _begin(
        self, points: list[Array], inverse_metric: Array, step_size: float, adapt_delta: float
    ) -> None:
        self.positions = [self._parameters(self.density.constrain(point)) for point in points]
        self.inverse_metric = inverse_metric
        self.step_size, self.adapt_delta = step_size, adapt_delta

    def _warm_up(self) -> None:
        for number, draws in enumerate(self.strategy.pilots):
            # Until the metric is known, long trajectories buy little.
            depth = 10 if self.strategy.start == "mode" else min(6 + number, 10)
            stage = f"Warming up ({number + 1} of {len(self.strategy.pilots)})"
            pilot = self._window(
                stage, _PILOT_WARMUP, self._per_chain(draws), depth, adapt_delta=0.8
            )
            far_from_posterior = number == 0 and self.strategy.start == "pilot"
            self._renew_metric(pilot, dense=not far_from_posterior)
        if self.strategy.pilots:
            self._rescale_step(pilot.statistics["acceptance_rate"].mean())
            self.is_warm = True

    def _sample(self, draws: int) -> Chains:
        """Sample after trials of the step size. A good last trial is kept with the draws."""
        short = self._per_chain(_TRIAL_DRAWS)
        for _ in range(_MAX_TRIALS):
            tried, was_warm = self.step_size, self.is_warm
            trial = self._draw("Finding the step size", short)
            self.is_warm = True
            is_close = 0.8 < self.step_size / tried < 1.3
            if is_close or self._affordable < 2 * short:
                break
        if is_close and was_warm and draws > short:
            return _joined(trial, self._draw("Sampling", draws - short))
        return self._draw("Sampling", draws)

    def _draw(self, stage: str, draws: int) -> Chains:
        """Sample one window at a fixed step size, and adapt the step size for the next."""
        chains = self._window(stage, 0, int(min(draws, max(self._affordable, _SHORTEST_WINDOW))))
        self._rescale_step(chains.statistics["acceptance_rate"].mean())
        return chains

    def _rescale_step(self, acceptance: float) -> None:
        self.step_size = past_the_turn(self.step_size * step_factor(acceptance, self.adapt_delta))

    def _retune(self, chains: Chains, smaller_steps: bool) -> None:
        self.retunes += 1
        self.is_warm = False
        self._renew_metric(chains, dense=True)
        if smaller_steps:
            acceptance = self.adapt_delta  # the last window set the step for this rate
            self.adapt_delta = 1 - (1 - acceptance) / 4
            self._rescale_step(acceptance)
        reason = "Too many transitions diverged" if smaller_steps else "The chains disagree"
        notices.info("%s: retuning the sampler and starting again.", reason)

    def _window(
        self, stage: str, warmup: int, draws: int, depth: int = 10, adapt_delta: float | None = None
    ) -> Chains:
        """Run every chain on from where it stands."""
        chains = self.engine.sample(
            SamplingWindow(
                stage,
                seed=int(self.rng.integers(2**31 - 1)),
                starts=self.positions,
                inverse_metric=self.inverse_metric,
                step_size=self.step_size,
                warmup=warmup,
                draws=draws,
                adapt_delta=adapt_delta or self.adapt_delta,
                max_depth=depth,
            )
        )
        self.positions = [
            self._parameters({name: v[chain, -1] for name, v in chains.variables.items()})
            for chain in range(self.request.chains)
        ]
        self.step_size = float(np.median(chains.statistics["step_size"][:, -1]))
        self.gradients += int(chains.statistics["n_steps"].sum())
        self.trajectory_length = float(chains.statistics["n_steps"].mean()) * self.step_size
        self.child_cpu_seconds += chains.child_cpu_seconds
        return chains

    def _renew_metric(self, chains: Chains, dense: bool) -> None:
        values = {name: _end_to_end(chains.variables[name]) for name in self.names}
        count = chains.statistics["lp"].size
        points, gradients = [], []
        for draw in range(0, count, math.ceil(count / _MAX_METRIC_DRAWS)):
            point = self.density.unconstrain({k: v[draw] for k, v in values.items()} | self.empty)
            value, gradient = self.density.evaluate(point)
            if np.isfinite(value) and np.isfinite(point).all():
                points.append(point)
                gradients.append(gradient)
        if len(points) > 2:
            dense = dense and self.strategy.dense and self.density.size <= _MAX_DENSE
            self.inverse_metric = metric_from_draws(
                np.array(points), np.array(gradients), self.inverse_metric, dense
            )

    def _parameters(self, variables: dict[str, Array]) -> dict[str, Array]:
        return {name: variables[name] for name in self.names} | self.empty

    def _per_chain(self, draws: int) -> int:
        """The draws for each chain that make up the same total as `draws` in each of four."""
        return math.ceil(draws * max(4 / self.request.chains, 1))


def _end_to_end(values: Array) -> Array:
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def _joined(first: Chains, second: Chains) -> Chains:
    def join(a: dict[str, Array], b: dict[str, Array]) -> dict[str, Array]:
        return {name: np.concatenate([a[name], b[name]], axis=1) for name in a}

    return Chains(
        join(first.variables, second.variables), join(first.statistics, second.statistics)
    )
