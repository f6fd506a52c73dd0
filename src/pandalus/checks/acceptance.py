"""The acceptance checklist, adapted from SPiCT's, and its checks of convergence and status."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray
from pandalus.checks.findings import NOT_TESTED, REMEDIES, Finding, Verdict, worst
from pandalus.checks.priors import estimated, leading_indicators
from pandalus.models.draws import Draws, quantiles
from pandalus.models.observations import Samples, indices_among
from pandalus.models.status import ReferencePoint
from pandalus.models.wording import listing, number
from pandalus.runs.run import Run
from pandalus.sampling.convergence import Convergence

MAX_SPAN = 10
BMSY_K_RANGE = (0.1, 0.9)
_ITEMS = {
    "The fit converged": ("effective_draws", "divergences", "chains_agree"),
    "Chains from different starts agree": ("chains_agree", "rival_mode"),
    "The residuals pass": (
        *("runs_test", "residual_trend", "predictive_p", "index_conflict", "composition_bias"),
        *("one_step_bias", "one_step_autocorrelation"),
    ),
    "Peels stay within the full run's interval": ("peels_within",),
    "Bmsy/K is between 0.1 and 0.9": ("production_shape",),
    "Status intervals span at most a factor of ten": ("status_span",),
    "Mohn's rho is between -0.2 and 0.2": ("mohn_rho",),
    "The data have contrast": ("contrast",),
}
_SENTENCES = {  # if it passes, and if not
    "effective_draws": (
        "There are enough effective draws of every parameter and state.",
        "There are too few effective draws to trust small risks.",
    ),
    "divergences": (
        "The sampler could follow the posterior.",
        "The sampler could not follow part of the posterior.",
    ),
    "chains_agree": ("The chains found one posterior.", "The chains disagree."),
}
MIN_CONTRAST = 1.5
_SMOOTHING = 3  # years: one odd year is no contrast
MAX_DEFICIT = 5.0  # of log density, below the best mode
MIN_CHANGE = 0.1  # of the status, for a rival to matter
_MIN_DRAWS = 20  # a chain


def convergence_verdict(result: Convergence) -> Verdict:
    return "pass" if result.converged else "warn" if result.fit_for_advice else "fail"


def convergence_findings(run: Run) -> Iterator[Finding]:
    """Judge the ESS, the divergences and R-hat, each as if the other two were perfect."""
    result, perfect = run.convergence, Convergence(1.0, np.inf, np.inf, 0.0, "")
    ess, share, r_hat = result.min_ess, result.divergent_fraction, result.max_r_hat
    figures = [
        ("effective_draws", "ess", ess, replace(perfect, min_ess_bulk=ess)),
        ("divergences", "divergent_fraction", share, replace(perfect, divergent_fraction=share)),
        ("chains_agree", "r_hat", r_hat, replace(perfect, max_r_hat=r_hat)),
    ]
    for check, subject, value, alone in figures:
        verdict = convergence_verdict(alone)
        # Within one chain R-hat can show a drift, but no agreement.
        if not (check == "chains_agree" and run.chains == 1 and verdict == "pass"):
            sentence = _SENTENCES[check][verdict != "pass"]
            aside = REMEDIES[check] if verdict == "warn" else ""
            yield Finding(check, subject, value, verdict, sentence, aside)


def status_findings(run: Run) -> Iterator[Finding]:
    if (ratios := _bmsy_over_unfished(run.quantities)) is not None:
        ratio = float(quantiles(ratios)["q50"])
        if BMSY_K_RANGE[0] <= ratio <= BMSY_K_RANGE[1]:
            comment = "The production curve has a plausible shape."
            yield Finding("production_shape", "Bmsy_K", ratio, "pass", comment)
        else:
            comment = f"The production curve is implausibly skewed: Bmsy/K is {ratio:.2f}."
            yield Finding("production_shape", "Bmsy_K", ratio, "fail", comment)
    for indicator in leading_indicators(run.model):
        quantity = run.quantities[indicator.quantity]
        final = quantiles(quantity.values[:, -1])
        if not final["q95"] > 0 or final["q05"] < 0:  # no catch that year, or not a ratio scale
            continue
        span = float(final["q95"] / final["q05"]) if 0 < final["q05"] < np.inf else np.inf
        comment = (
            f"The 90% interval of {indicator.label} in {quantity.years[-1]} spans a factor of "
            f"{number(span)}"
        )
        if span <= MAX_SPAN:
            yield Finding("status_span", indicator.quantity, span, "pass", f"{comment}.")
        elif limit := _surely_crossed(run, indicator.quantity, final):
            comment += f", but all of it is {limit.side} {limit.label}."
            yield Finding("status_span", indicator.quantity, span, "warn", comment)
        else:
            comment += ", which is too vague for advice."
            yield Finding("status_span", indicator.quantity, span, "fail", comment)


def _surely_crossed(run: Run, quantity: str, final: Mapping[str, Array]) -> ReferencePoint | None:
    """The reference point, if any, that the whole interval of the final status lies beyond.

    Bad news stands, however wide its interval: near zero, a tenfold span is a small one.
    """
    ends = np.array([final["q05"], final["q95"]])
    points = (point for point in run.model.reference_points if point.quantity == quantity)
    return next((point for point in points if point.crossed(ends).all()), None)


def _bmsy_over_unfished(draws: Draws) -> Array | None:
    if "Bmsy_K" in draws:
        return draws["Bmsy_K"].values
    return draws["Bmsy"].values / draws["B0"].values if {"Bmsy", "B0"} <= draws.keys() else None


def checklist(summary: pd.DataFrame) -> pd.DataFrame:
    """The acceptance checklist, with a row for each item.

    Each item takes the worst verdict of its checks, and names the subjects that did not pass.
    """
    rows = []
    for item, checks in _ITEMS.items():
        found = summary[summary["check"].isin(checks)]
        doubtful = found["subject"][found["verdict"].isin(["warn", "fail"])].unique()
        rows.append((item, worst(found["verdict"]), listing(doubtful)))
    return pd.DataFrame(rows, columns=["item", "verdict", "because_of"])


def contrast_findings(run: Run) -> Iterator[Finding]:
    """Test whether the stock changed enough, while it was observed, for the data to place it.

    An index gives the stock's trend, and not its level against Bmsy or the unfished stock.
    That level is learnt from how the stock answers as it is fished down or left to recover. A
    steady stock fits a large one that is hardly fished as well as one that was depleted long ago.
    Length samples show the depletion itself, so a fit that has them needs no such history.
    """
    stock = next((i for i in run.model.indicators if i.kind == "stock"), None)
    indices = indices_among(run.observations)
    has_lengths = any(isinstance(source, Samples) for source in run.observations)
    if stock is None or not indices or has_lengths or not run.model.gives_advice:
        return
    years = np.concatenate([index.years for index in indices])
    first, last = int(years.min()), int(years.max())
    quantity = run.quantities[stock.quantity]
    medians = pd.Series(quantiles(quantity.values)["q50"], quantity.years).loc[first:last].dropna()
    if medians.empty or not medians.min() > 0:
        return
    smooth = np.log(medians).rolling(min(_SMOOTHING, len(medians))).mean()
    factor = float(np.exp(smooth.max() - smooth.min()))
    change = f"from {first} to {last} the stock varies by a factor of"
    if factor >= MIN_CONTRAST:
        sentence = f"The data have contrast: {change} {factor:.1f}."
        yield Finding("contrast", stock.quantity, factor, "pass", sentence)
    else:
        sentence = (
            f"The data do not settle the status: {change} only {factor:.2f}, which fits a long "
            f"depleted stock as well as a lightly fished one, so {stock.label} rests on the priors."
        )
        yield Finding("contrast", stock.quantity, factor, "fail", sentence)


def mode_findings(run: Run) -> Iterator[Finding]:
    """Look for a second mode of the posterior. The finding's value is the number of rivals."""
    status = {
        i.quantity: (f"{i.label} in {q.years[-1]}", q.values[:, -1])
        for i in leading_indicators(run.model)
        for q in [run.quantities[i.quantity]]
    }
    parameters = [(parameter.label, values) for parameter, values in estimated(run)]
    rivals = [*_among_chains(run, list(status.values()), parameters), *_from_search(run, status)]
    if rivals:
        yield Finding("rival_mode", "posterior", len(rivals), "fail", rivals[0])
    elif "rival_modes" in run.info and run.model.strategy.start == "mode":
        sentence = "Searches from different starts found no rival to the mode that was sampled."
        yield Finding("rival_mode", "posterior", 0, "pass", sentence)
    elif run.chains > 1 and run.model.strategy.start != "mode":
        sentence = "Chains from scattered starts sit in one mode."
        yield Finding("rival_mode", "posterior", 0, "pass", sentence)
    else:
        sentence = "The chains had one start, and the run has no record of a search from others."
        yield Finding("rival_mode", "posterior", np.nan, NOT_TESTED, sentence)


def _among_chains(
    run: Run, status: list[tuple[str, Array]], parameters: list[tuple[str, Array]]
) -> Iterator[str]:
    if run.chains < 2 or run.sampler_statistics["diverging"].shape[1] < _MIN_DRAWS:
        return
    for label, values in [*status, *parameters]:
        if (lower := lower_group(values.reshape(run.chains, -1))) is not None:
            shown = dict([*status, (label, values)])
            there, here = (
                [float(np.nanmedian(v.reshape(run.chains, -1)[group])) for v in shown.values()]
                for group in (lower, ~lower)
            )
            yield (
                f"The chains sit in different modes: in {lower.sum()} of the {run.chains}, "
                f"{_contrasted(list(shown), there, here)} in the rest."
            )
            return


def lower_group(by_chain: Array) -> BoolArray | None:
    """The chains whose 90% intervals lie wholly below those of all the others, if any do.

    A chain that never moved is stuck, and has found no mode.
    """
    with np.errstate(invalid="ignore"):
        low, high = np.quantile(by_chain, [0.05, 0.95], axis=1)
        if not (high - low > 1e-9 * np.abs(high)).all():
            return None
    for top in np.sort(high)[:-1]:
        lower = high <= top
        if not lower.all() and low[~lower].min() > top:
            return lower
    return None


def _from_search(run: Run, status: dict[str, tuple[str, Array]]) -> Iterator[str]:
    """A sentence for each rival mode that the search for a start recorded.

    Each record has its `deficit`, and the final status `there` and at the `best` mode.
    """
    for mode in sorted(run.info.get("rival_modes", []), key=lambda mode: mode["deficit"]):
        names = [name for name in status if name in mode["there"] and name in mode["best"]]
        there, best = ([mode[place][name] for name in names] for place in ("there", "best"))
        alike = names and np.allclose(there, best, rtol=MIN_CHANGE, atol=0)
        if mode["deficit"] <= MAX_DEFICIT and not alike:
            labels = [status[name][0] for name in names]
            where = f", where {_contrasted(labels, there, best)} at the best" if names else ""
            yield (
                "The search for a start found another mode of like height, "
                f"{mode['deficit']:.1f} lower in log density{where}."
            )


def _contrasted(labels: list[str], there: list[float], here: list[float]) -> str:
    stated = (f"{label} is {number(value)}" for label, value in zip(labels, there, strict=True))
    return f"{listing(stated)}, against {listing(map(number, here))}"
