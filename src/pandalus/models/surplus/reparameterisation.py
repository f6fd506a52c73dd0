"""The tuned program's reparameterisations: which suit a stock, their data, and starting values.

docs/surplus.md describes them, and stan/reparameterisation.stan has their functions.
"""

from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.parameters import REAL, Parameter, starting_values
from pandalus.models.surplus.data import SurplusData
from pandalus.models.surplus.settings import SurplusSettings

_LONG_GAP = 3  # years with no index, across which a linear form of equation 3 does not hold
_TIED_YEARS = 3  # an index this close to the first year ties P1 to the catchabilities
# The rough fit that locates the funnel.
_FEWEST_VALUES = 8
_PROCESS_SD = 0.1
_FAST = 0.15  # an Fmsy at which the funnel is narrow
_FUNNEL_SD = np.array([0.8, 0.6, 0.5])  # at its wide end, of log(q Bmsy), log MSY and log Fmsy
# Starting values. With this P50 the predator has hardly begun to switch.
_GUESSES = {"Fmsy": 0.2, "r": 0.4, "P1": 1.2, "m": 2.0, "Bmsy_K": 0.5, "Vmax": 3.0, "P50": 5.0}


def switches(data: SurplusData) -> dict[str, Any]:
    """Which reparameterisations suit this stock, by their names in the template."""
    priors = data.settings.priors
    size = priors.K or priors.MSY
    return {
        "size_name": "K" if priors.K else "MSY",
        "constrain_size": bool(data.settings.predator and size and not size.is_fixed),
        "stretch_msy": _stretches_msy(data.settings),
        "shift_size": _shifts_size(data.settings),
        "scale_funnel": _scales_funnel(data),
        "improper_q": any(not p.prior.is_proper for p in data.parameters),
    }


def ordered_rows(data: SurplusData) -> pd.DataFrame:
    """The observations in the order of their nearest states, whose `place` is 0 for the first.

    An effort with no catch is among them, and `missing` says which estimated catch goes with it.
    """
    rows = data.index_rows.assign(missing=1)
    if len(efforts := data.effort_rows):
        missing = data.years[data.missing].searchsorted(efforts["year"]) + 2
        rows = pd.concat([rows, efforts.assign(value=1 / efforts["effort"], missing=missing)])
    place = rows["year"] - data.first_year + (rows["timing"] > 0.5)
    return rows.assign(place=place).sort_values("place", kind="stable")


def stan_data(data: SurplusData, rows: pd.DataFrame) -> dict[str, Any]:
    """The data that only the tuned program reads, given the ordered rows."""
    settings, used = data.settings, switches(data)
    if settings.sampling.prior_only:
        rows = rows[:0]
    ends = np.arange(1, len(data.table) + 1)  # the place of the state that each step ends in
    first, end = (rows["place"].to_numpy().searchsorted(ends, side) for side in ("left", "right"))
    seen, fished = ends[end > first], len(data.catches)
    last_seen = seen.max(initial=0)
    nearest = seen[np.minimum(seen.searchsorted(ends), len(seen) - 1)] if len(seen) else ends
    follows_data = not (settings.sampling.prior_only or settings.is_deterministic)
    is_constrained = (ends == 1) & used["constrain_size"]  # so its expected state is above zero
    is_near = (nearest < ends + _LONG_GAP) | (ends < nearest[0])
    values = {
        "first_obs": first + 1,
        "end_obs": end + 1,
        "is_smoothed": (follows_data & (ends <= last_seen) & ~is_constrained).astype(int),
        "is_unobserved": (
            follows_data & (end == first) & (ends < ends[-1]) & ~is_constrained
        ).astype(int),
        "n_before_index": nearest[0] - 1,
        "is_trailing": (follows_data & (ends > last_seen) & (ends < fished)).astype(int),
        "backward_pass": int(len(seen) > 0 and _needs_backward_pass(settings)),
        "nearest": nearest[:-1],
        "is_passed_back": (is_near & (ends < last_seen))[:-1].astype(float),
    }
    if used["improper_q"]:
        numbers = np.array([q.number for q in data.parameters if q.name == "q"])
        values["has_data"] = np.isin(numbers, rows["q_number"][rows["missing"] == 1]).astype(int)
    if used["shift_size"]:
        values["depletion_weight"], values["depletion_offset"] = _mean_depletion(data)
    if used["scale_funnel"]:
        values |= _funnel(data, follows_data)
    if used["stretch_msy"]:
        since = data.index_rows["year"].min() - data.first_year if len(data.index_rows) else 0
        values["mean_catch"] = data.filled_catches[since:].mean()
    return values


def _mean_depletion(data: SurplusData) -> tuple[Array, float]:
    """The indices' mean log(K / B) is about `offset + weight @ log(q Bmsy)`, over the free q."""
    numbers = np.array([q.number for q in data.parameters if q.name == "q" and not q.is_fixed])
    rows = data.index_rows
    belongs = np.equal.outer(numbers, rows["q_number"].to_numpy())
    if not belongs.any() or data.settings.sampling.prior_only:
        return np.zeros(len(numbers)), 0.0
    values = rows["value"].to_numpy()[belongs.any(axis=0)]
    return belongs.sum(axis=1) / len(values), float(np.log(2 / values).mean())


def _scales_funnel(data: SurplusData) -> bool:
    """Whether MSY and the depletion are sampled on scales that narrow as Fmsy rises."""
    if data.settings.priors.K or data.settings.predator:
        return False
    free = not any(p.is_fixed for p in data.parameters if p.name in ("MSY", "Fmsy", "r", "P1"))
    return free and not any(p.prior.is_proper for p in data.parameters if p.name == "q")


def _needs_backward_pass(settings: SurplusSettings) -> bool:
    """Whether the states should be centred by later indices too, which makes a gradient dearer.

    Under heavy fishing a small error grows from year to year, so with little process error only
    later indices can locate a state. That cannot happen where the prior all but rules out an error
    as small as 0.1, and with none at all there is nothing to centre.
    """
    prior = settings.priors.sigma_process
    assert prior, "the defaults are filled in on reading"
    if prior.is_fixed:
        return 0 < prior["value"] < 0.2
    small, large = prior.log_density([0.1, 0.3])
    return bool(small > large - 5 or prior.support[1] < 0.3)


def _stretches_msy(settings: SurplusSettings) -> bool:
    """Whether MSY is sampled on a scale that widens with K: where no prior holds either down."""
    MSY, K = settings.priors.MSY, settings.priors.K
    if not (MSY and MSY.family == "uniform" and K and not K.is_fixed):
        return False
    return not any(index.q and index.q.is_proper for index in settings.indices.values())


def _shifts_size(settings: SurplusSettings) -> bool:
    """Whether K is sampled through the depletion: where a prior on q tells the stock's size."""
    K, catchabilities = settings.priors.K, [index.q for index in settings.indices.values()]
    informed = any(q and q.is_proper and not q.is_fixed for q in catchabilities)
    return informed and bool(K and not K.is_fixed)


def _funnel(data: SurplusData, follows_data: bool) -> dict[str, Any]:
    """Where the funnel of a bare table narrows, by a rough fit, for `funnel_scale` in Stan.

    A slow stock may have almost any MSY and depletion, and a fast one may not.
    """
    rows, by_name = data.index_rows, {p.stan: p for p in data.parameters}
    is_tied = bool(rows["year"].min() < data.first_year + _TIED_YEARS)
    number = int(rows["q_number"].mode().min()) if len(rows) else 1
    longest, centre, gain = rows[rows["q_number"] == number], np.zeros(2), np.zeros(2)
    if follows_data and len(longest) >= _FEWEST_VALUES and data.filled_catches.any():
        centre, gain = _rough_fit(longest, data.filled_catches, data.first_year)
        # A firm prior leaves no funnel.
        gain[0] *= not data.settings.priors.b_bmsy and (_is_wide(by_name["P1"]) or not is_tied)
        gain[1] *= _is_wide(by_name["MSY"])
    return {
        "funnel_q": number,
        "funnel_centre": centre,
        "funnel_gain": gain,
        "is_tied": int(is_tied),
    }


def _is_wide(parameter: Parameter) -> bool:
    lower, upper = parameter.quantile([0.25, 0.75])
    return bool(upper > 1.6 * lower and parameter.bounds[0] < 0.1 * lower)


def _rough_fit(rows: pd.DataFrame, catches: Array, first_year: int) -> tuple[Array, Array]:
    """Schaefer's equation 3, by least squares, with the smoothed index for the stock.

    It gives log(q Bmsy) and log MSY, and how fast their precisions grow with the square of Fmsy.
    """
    from scipy.optimize import least_squares

    times = (rows["year"] + rows["timing"]).to_numpy() - first_year
    places = np.arange(round(times[0]), round(times[-1]) + 1)
    logs = np.interp(places, times, np.log(rows["value"].to_numpy()))
    logs[1:-1] = np.convolve(logs, [0.25, 0.5, 0.25], "valid")
    usual = np.array([logs.mean(), np.log(0.6 * catches.max()), np.log(_FAST)])

    def misfit(guess: Array) -> Array:
        level, MSY, Fmsy = np.exp(guess)
        P = np.exp(logs[:-1]) / level
        errors = np.expm1(np.diff(logs)) - Fmsy * (2 - P - catches[places[:-1]] / MSY / P)
        return np.asarray(np.r_[errors / _PROCESS_SD, (guess - usual) / _FUNNEL_SD])

    with np.errstate(all="ignore"):
        fit = least_squares(misfit, usual, max_nfev=30)
    variances = np.diag(np.linalg.inv(fit.jac[:, :2].T @ fit.jac[:, :2]))
    return fit.x[:2], np.maximum(_FUNNEL_SD[:2] ** 2 / variances - 1, 0) / np.exp(2 * fit.x[2])


def initial_values(data: SurplusData, rng: np.random.Generator) -> dict[str, Any]:
    """A start for one chain, in the tuned variables: a stock that easily supplies its catches."""
    used = switches(data)
    by_name = {p.stan: p for p in data.parameters}
    largest = data.filled_catches.max()
    guesses = {p.stan: 0.2 for p in data.parameters if p.name.startswith("sigma")} | _GUESSES
    guesses |= {p.stan: rng.normal(0, 0.01) for p in data.parameters if p.domain == REAL}
    if largest > 0:
        # Widely scattered, since a predator may need a far larger stock than the catches do.
        guesses |= {"MSY": 1.3 * largest, "K": 12 * largest * rng.lognormal(0, 0.7)}
    plain = [p for p in data.parameters if p.name != "q" and not p.is_derived]
    values: dict[str, Any] = starting_values(plain, rng, **guesses)
    known = {p.stan: p.prior["value"] for p in plain if p.is_fixed} | values
    Bmsy = known["K"] / 2 if "K" in known else known["MSY"] / (known.get("Fmsy") or known["r"] / 2)
    size, levels = by_name[used["size_name"]], _index_levels(data)
    q = {
        p: p.prior["value"]
        if p.is_fixed
        else p.start(rng, levels[p] / Bmsy if p in levels else None)
        for p in data.parameters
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
    values["z"] = rng.normal(0, 0.3, len(data.table))
    if data.settings.production.is_random_walk:
        values["walk_z"] = rng.normal(0, 0.3, len(data.table))
    if data.has_catch_error:
        values["catch_error"] = rng.normal(0, 0.3, len(data.table))
    if data.settings.catch.missing == "estimate":
        guessed = data.filled_catches[data.missing]
        values["log_missing"] = np.log(guessed) + rng.normal(0, 0.05, len(guessed))
    if used["stretch_msy"]:
        del values["MSY"]
        values["surplus"] = rng.uniform(0.5, 2.5)
    if used["scale_funnel"]:
        values["start"] = np.log(values.pop("P1") - by_name["P1"].bounds[0])
        moved = ("start", "capacity", *(name for name in values if name.startswith("level_")))
        return {f"base_{name}" if name in moved else name: v for name, v in values.items()}
    return _before_shift(values, *_mean_depletion(data)) if used["shift_size"] else values


def _index_levels(data: SurplusData) -> dict[Parameter, float]:
    """For each catchability that has data, their geometric mean: q Bmsy, for a stock at Bmsy."""
    numbers = data.index_rows["q_number"].to_numpy()
    logs = np.log(data.index_rows["value"].to_numpy())
    fitted = [p for p in data.parameters if p.name == "q" and p.number in numbers]
    return {p: np.exp(logs[numbers == p.number].mean()) for p in fitted}


def _before_shift(values: dict[str, Any], weight: Array, offset: float) -> dict[str, Any]:
    """The same start before K and the levels are shifted: the inverse of `sinh_stretch` in Stan."""
    levels = [name for name in values if name.startswith("level_")]
    depletion = offset + weight @ [values[name] for name in levels]
    shift = depletion - np.arcsinh(depletion / 0.2) / 2
    shifted = ["capacity", *levels]
    others = {name: value for name, value in values.items() if name not in shifted}
    return others | {f"base_{name}": values[name] - shift for name in shifted}
