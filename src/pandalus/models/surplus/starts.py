"""Starting values for a chain: a stock that comfortably supplies its catches."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pandalus.arrays import Array
from pandalus.models.parameters import starting_values
from pandalus.models.surplus.parameters import lifts_capacity, stretches_msy

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel


def initial_values(model: "SurplusModel", rng: np.random.Generator) -> dict[str, Any]:
    parameters, catches, observed = model.parameters, model.filled_catches, model.index_rows
    guesses = {"r": 0.4, "Fmsy": 0.2, "m": 2.0, "P50": 5.0}  # the predator has hardly switched
    guesses |= {p.stan: 0.2 for p in parameters if p.name.startswith("sigma")}
    if catches.max() > 0:
        # Widely scattered, since a predator may need a far larger stock than the catches do.
        guesses |= {"MSY": 1.3 * catches.max(), "K": 12 * catches.max() * rng.lognormal(0, 0.7)}
    plain = [p for p in parameters if p.name not in ("q", "b_bmsy")]
    values: dict[str, Any] = starting_values(plain, rng, **guesses)
    known = {p.stan: p.prior["value"] for p in plain if p.is_fixed} | values
    K = known.get("K") or 2 * known["MSY"] / (known.get("Fmsy") or known["r"] / 2)
    log_Bmsy = np.log(K / 2)
    size = next(p for p in parameters if p.name == ("K" if "K" in known else "MSY"))
    if not size.is_fixed:
        values["capacity"] = np.log(values.pop(size.name) - size.bounds[0])
    for q in parameters:
        if q.name == "q" and not q.is_fixed:
            index = observed["value"][observed["number"] == q.number]
            guess = np.exp(np.log(index).mean() - log_Bmsy) if len(index) else None
            values[f"level_{q.number}"] = np.log(q.start(rng, guess) - q.bounds[0]) + log_Bmsy
    values["z"] = rng.normal(0, 0.3, len(catches))
    if stretches_msy(model.settings):
        del values["MSY"]
        values["surplus"] = rng.uniform(0.5, 2.5)
    if lifts_capacity(model.settings):
        return before_lift(values, *depletion_reading(model))
    return values


def depletion_reading(model: "SurplusModel") -> tuple[Array, float]:
    """The indices' mean log(K / B) is about `offset + weight @ log(q Bmsy)`, over the free q."""
    numbers = [q.number for q in model.parameters if q.name == "q" and not q.is_fixed]
    rows = model.index_rows[model.index_rows["number"].isin(numbers)]
    if rows.empty or model.settings.sampling.prior_only:
        return np.zeros(len(numbers)), 0.0
    weight = np.array([(rows["number"] == number).mean() for number in numbers])
    return weight, float(np.log(2 / rows["value"]).mean())


def before_lift(values: dict[str, Any], weight: Array, offset: float) -> dict[str, Any]:
    """The same start for a program that lifts K and the levels by `widened`, of guides.stan."""
    levels = [name for name in values if name.startswith("level_")]
    depletion = offset + weight @ [values[name] for name in levels]
    lift = depletion - np.arcsinh(depletion / 0.2) / 2
    lifted = ["capacity", *levels]
    others = {name: value for name, value in values.items() if name not in lifted}
    return others | {f"base_{name}": values[name] - lift for name in lifted}
