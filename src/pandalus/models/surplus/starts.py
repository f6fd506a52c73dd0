"""Starting values for a chain: a stock that comfortably supplies its catches."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pandalus.arrays import Array
from pandalus.models.parameters import REAL, Parameter, starting_values
from pandalus.models.surplus import catches, coordinates

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel

# With this P50 the predator has hardly begun to switch.
_GUESSES = {"Fmsy": 0.2, "r": 0.4, "P1": 1.2, "m": 2.0, "Bmsy_K": 0.5, "Vmax": 3.0, "P50": 5.0}


def initial_values(model: "SurplusModel", rng: np.random.Generator) -> dict[str, Any]:
    used = coordinates.switches(model)
    by_name = {p.stan: p for p in model.parameters}
    largest = model.filled_catches.max()
    guesses = {p.stan: 0.2 for p in model.parameters if p.name.startswith("sigma")} | _GUESSES
    guesses |= {p.stan: rng.normal(0, 0.01) for p in model.parameters if p.domain == REAL}
    if largest > 0:
        # Widely scattered, since a predator may need a far larger stock than the catches do.
        guesses |= {"MSY": 1.3 * largest, "K": 12 * largest * rng.lognormal(0, 0.7)}
    plain = [p for p in model.parameters if p.name != "q" and not p.is_derived]
    values: dict[str, Any] = starting_values(plain, rng, **guesses)
    known = {p.stan: p.prior["value"] for p in plain if p.is_fixed} | values
    Bmsy = known["K"] / 2 if "K" in known else known["MSY"] / (known.get("Fmsy") or known["r"] / 2)
    size, levels = by_name[used["size_name"]], _index_levels(model)
    q = {
        p: p.prior["value"]
        if p.is_fixed
        else p.start(rng, levels[p] / Bmsy if p in levels else None)
        for p in model.parameters
        if p.name == "q"
    }
    if not size.is_fixed:
        # A prior that has moved a q from its guess says how large the stock is.
        shifts = [level / q[p] / Bmsy for p, level in levels.items() if p.prior.is_proper]
        guess = values.pop(size.name)
        value = size.start(rng, guess * np.exp(np.log(shifts).mean())) if shifts else guess
        Bmsy *= value / guess
        values["capacity"] = np.log(value - size.bounds[0])
    for p, start in q.items():
        if not p.is_fixed:
            start = p.start(rng, levels[p] / Bmsy) if p in levels else start
            values[f"level_{p.number}"] = np.log((start - p.bounds[0]) * Bmsy)
    values["z"] = rng.normal(0, 0.3, len(model.table))
    if model.settings.production.is_random_walk:
        values["walk_z"] = rng.normal(0, 0.3, len(model.table))
    if catches.has_error(model.settings.catch, model.table):
        values["catch_error"] = rng.normal(0, 0.3, len(model.table))
    if model.settings.catch.missing == "estimate":
        guessed = model.filled_catches[catches.missing_places(model.table)]
        values["log_missing"] = np.log(guessed) + rng.normal(0, 0.05, len(guessed))
    if used["stretch_msy"]:
        del values["MSY"]
        values["surplus"] = rng.uniform(0.5, 2.5)
    if used["narrow"]:
        values["start"] = np.log(values.pop("P1") - by_name["P1"].bounds[0])
        moved = ("start", "capacity", *(name for name in values if name.startswith("level_")))
        return {f"base_{name}" if name in moved else name: v for name, v in values.items()}
    return _before_lift(values, *coordinates.depletion_reading(model)) if used["lift"] else values


def _index_levels(model: "SurplusModel") -> dict[Parameter, float]:
    """For each catchability that has data, their geometric mean: q Bmsy, for a stock at Bmsy."""
    numbers, logs = (
        model.index_rows["q_number"].to_numpy(),
        np.log(model.index_rows["value"].to_numpy()),
    )
    fitted = [p for p in model.parameters if p.name == "q" and p.number in numbers]
    return {p: np.exp(logs[numbers == p.number].mean()) for p in fitted}


def _before_lift(values: dict[str, Any], weight: Array, offset: float) -> dict[str, Any]:
    """The same start where K and the levels are lifted: `widened` of guides.stan."""
    levels = [name for name in values if name.startswith("level_")]
    depletion = offset + weight @ [values[name] for name in levels]
    lift = depletion - np.arcsinh(depletion / 0.2) / 2
    lifted = ["capacity", *levels]
    others = {name: value for name, value in values.items() if name not in lifted}
    return others | {f"base_{name}": values[name] - lift for name in lifted}
