"""Whether the posterior has a second mode: one that holds a chain, or that the search found."""

from collections.abc import Iterator

import numpy as np

from pandalus.arrays import Array, BoolArray
from pandalus.checks.findings import NOT_TESTED, Finding
from pandalus.checks.priors import estimated, leading_indicators
from pandalus.models.wording import listing, number
from pandalus.runs.run import Run

MAX_DEFICIT = 5.0  # of log density, below the best mode
MIN_CHANGE = 0.1  # of the status, for a rival to matter
_MIN_DRAWS = 20  # a chain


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
