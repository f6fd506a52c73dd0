"""Whether a run's draws can be trusted, in numbers and in plain words."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.models.base import Model
from pandalus.models.draws import Draws, quantiles
from pandalus.models.wording import listing, number
from pandalus.sampling.diagnostics import chain_statistics, share_error, varies

MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT = 0.01
MAX_RISK_ERROR = 0.01  # the Monte Carlo standard error that a run aims to stay under
# Beyond these a run is unfit for advice.
UNFIT_R_HAT = 1.05
UNFIT_ESS = 100
UNFIT_DIVERGENT = 0.1
_WORST_R_HAT = 99.0  # JSON has no infinity


@dataclass(frozen=True)
class Convergence:
    """The worst figures over the parameters and yearly states."""

    max_r_hat: float
    min_ess_bulk: float
    min_ess_tail: float
    divergent_fraction: float
    slowest: str  # the parameter or state with the lowest bulk ESS
    stopped: str = ""  # a sentence on what disagrees, if the limit on gradients ended the run

    @property
    def converged(self) -> bool:
        return (
            self.max_r_hat <= MAX_R_HAT
            and self.min_ess >= MIN_ESS
            and self.divergent_fraction < MAX_DIVERGENT
        )

    @property
    def fit_for_advice(self) -> bool:
        return (
            self.max_r_hat <= UNFIT_R_HAT
            and self.min_ess >= UNFIT_ESS
            and self.divergent_fraction <= UNFIT_DIVERGENT
        )

    @property
    def min_ess(self) -> float:
        return min(self.min_ess_bulk, self.min_ess_tail)

    @property
    def verdict(self) -> str:
        figures = (
            f"R-hat at most {self.max_r_hat:.3f}, at least {self.min_ess:,.0f} effective draws, "
            f"{self.divergent_fraction:.1%} divergent"
        )
        if self.converged:
            return f"The fit converged ({figures})."
        faults = []
        if self.max_r_hat > MAX_R_HAT:
            faults.append("the chains disagree")
        if self.min_ess < MIN_ESS:
            faults.append(f"there are too few effective draws of {self.slowest}")
        if self.divergent_fraction >= MAX_DIVERGENT:
            faults.append("the sampler could not follow part of the posterior")
        opening = (
            "The fit has not fully converged, so small risks are uncertain"
            if self.fit_for_advice
            else "The fit did not converge and is unfit for advice"
        )
        advice = self.stopped or (
            "Leave the number of draws unset; if it was, give firmer priors to what the data "
            "cannot determine."
        )
        return f"{opening}: {', and '.join(faults)} ({figures}). {advice}"


def _moving(draws: Draws) -> dict[str, Array]:
    """By label, the draws of each parameter and yearly state that is not constant."""
    columns: dict[str, Array] = {}
    for name, quantity in draws.items():
        if quantity.role == "derived":
            continue
        for label, values in quantity.members(name):
            if values.ndim == 1:
                columns[label] = values
            else:
                columns |= {f"{label} in {y}": values[:, i] for i, y in enumerate(quantity.years)}
    return {label: values for label, values in columns.items() if varies(values)}


def judge(draws: Draws, diverging: Array, all_fixed: bool = False) -> Convergence:
    """The convergence diagnostics of a sample. `diverging` has the shape (chain, draw)."""
    moving, divergent = _moving(draws), float(diverging.mean())
    if not moving and all_fixed:
        return Convergence(1.0, diverging.size, diverging.size, divergent, "")
    if not moving:  # no chain ever left its start
        return Convergence(_WORST_R_HAT, 0.0, 0.0, divergent, "every parameter")
    table = chain_statistics(np.column_stack(list(moving.values())), len(diverging))
    # A statistic that cannot be computed, as for a chain that never moved, counts as the worst.
    table = table.fillna({"r_hat": np.inf, "ess_bulk": 0.0, "ess_tail": 0.0})
    return Convergence(
        max_r_hat=min(float(table["r_hat"].max()), _WORST_R_HAT),
        min_ess_bulk=float(table["ess_bulk"].min()),
        min_ess_tail=float(table["ess_tail"].min()),
        divergent_fraction=divergent,
        slowest=list(moving)[int(table["ess_bulk"].argmin())],
    )


def stopped(verdict: Convergence, draws: Draws, chains: int) -> Convergence:
    """The verdict of a run that used up its gradients, with the parameters that differ most."""
    sentence = "Sampling stopped at its limit of work, which a set number of draws lifts."
    moving = _moving({name: q for name, q in draws.items() if q.role == "parameter"})
    if moving and verdict.max_r_hat > MAX_R_HAT:
        r_hat = chain_statistics(np.column_stack(list(moving.values())), chains)["r_hat"]
        worst = [list(moving)[i] for i in np.argsort(-r_hat.fillna(np.inf).to_numpy())[:3]]
        medians = {name: np.median(moving[name].reshape(chains, -1), axis=1) for name in worst}
        ranges = (f"{name} ({number(m.min())} to {number(m.max())})" for name, m in medians.items())
        sentence += f" The chains' medians differ most for {listing(ranges)}."
    return replace(verdict, stopped=sentence)


def risk_error(model: Model[Any], draws: Draws) -> float:
    """The largest Monte Carlo error of a risk in the status, or of one that advice could give."""
    crossed = [point.crossed(draws[point.quantity].values) for point in model.reference_points]
    if model.gives_advice:  # some catch puts the risk at a half, where its error is largest
        last = (draws[indicator.quantity].values[:, -1:] for indicator in model.indicators)
        crossed += [values < quantiles(values)["q50"] for values in last]
    return float(share_error(np.hstack(crossed)).max()) if crossed else 0.0
