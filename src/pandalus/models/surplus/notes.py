"""The surplus model's notes on the status, its caveats, and its remedies for failed checks."""

import numpy as np
import pandas as pd

from pandalus.models.draws import Draws
from pandalus.models.parameters import Parameter
from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.status import Caveat
from pandalus.models.surplus import priors, track_record
from pandalus.models.surplus.data import SurplusData
from pandalus.models.surplus.priors import MEAN_F, counted
from pandalus.models.surplus.results import History
from pandalus.models.surplus.settings import SurplusSettings, span_years
from pandalus.models.wording import interval, listing, percent

_RECENT_CATCHES = 5  # years


def notes(data: SurplusData, draws: Draws) -> list[str]:
    shared = ", for the fishery and the predator together" if data.settings.predator else ""
    found = track_record.notes(data.settings, data.table, draws)
    msy = interval(draws["MSY"].values, data.unit)
    if data.settings.productivity_changes:
        latest = interval(draws["yearly_MSY"].values[:, -1], data.unit)
        found.append(
            f"Productivity changes: MSY in {data.years[-1]} is {latest}{shared}, against {msy} in "
            "an average year. F/Fmsy is against each year's own Fmsy; Bmsy does not change."
        )
    else:
        found.append(f"MSY is {msy}{shared}.")
    found += _assumed_fishing(data.settings, draws) + _low_catches(data.settings, data.table)
    for name, index in data.settings.indices.items():
        if index.creep:
            change = interval(100 * np.expm1(draws["creep"].at(name)), "percent")
            found.append(f"The catchability of {name} changes each year by {change}.")
    if len(gaps := data.years[data.missing]):
        which = listing(map(str, gaps)) if len(gaps) <= 6 else f"{len(gaps)} years"
        basis = "the indices and from the catches around it"
        if len(data.effort_rows):
            basis = f"the effort where that is known, and otherwise from {basis}"
        found.append(f"The catch of {which} is not known. It is estimated from {basis}.")
    if obstacle := filter_obstacle(data.settings):
        found.append(
            f"{obstacle} So the checks have no one-step-ahead residuals, and `evaluate` needs "
            "refits to assess the stock."
        )
    if "b_bmsy_provisional" in draws:
        found.append(
            f"The catch of {data.years[-1]} is not known. To place that year's indices within "
            "the year, it is taken to equal the last known catch. The advice keeps what "
            "they show of that year's growth. If the catch will be far from that, enter it."
        )
    return found


def filter_obstacle(settings: SurplusSettings) -> str | None:
    """Why the Gaussian filter cannot follow this model, if it cannot."""
    errors = [
        f"the {settings.indices[name].error} errors of {name}" for name in settings.other_errors
    ]
    return f"The Gaussian filter cannot follow {listing(errors)}." if errors else None


def _assumed_fishing(settings: SurplusSettings, draws: Draws) -> list[str]:
    """A note, where a prior on F/Fmsy gives the posterior its centre and half its precision."""
    if settings.sampling.prior_only or MEAN_F not in draws:
        return []
    span = max(draws[MEAN_F].axes["span"], key=lambda span: span_years(span)[-1])
    prior = Parameter(MEAN_F, settings.priors.f_fmsy_spans[span], "").quantile([0.16, 0.5, 0.84])
    posterior = np.quantile(draws[MEAN_F].at(span), [0.16, 0.5, 0.84])
    prior_sd, sd = (np.log(levels[2] / levels[0]) / 2 for levels in (prior, posterior))
    if sd**2 < prior_sd**2 / 2 or abs(np.log(posterior[1] / prior[1])) > prior_sd:
        return []
    return [
        f"The data hardly moved the prior on F/Fmsy of {span}: its median went from {prior[1]:.2f} "
        f"to {posterior[1]:.2f}. So F/Fmsy, and with it the advice, is mostly an assumption. A "
        "prior on a survey's catchability (q), length samples, or years in which the index answers "
        "a large change of catch would settle it."
    ]


def _low_catches(settings: SurplusSettings, table: pd.DataFrame) -> list[str]:
    """A note on low recent catches, which a prior on F/Fmsy tends to read as depletion."""
    catches = table["catch"].dropna()
    spans = [table["catch"][counted(span, table)] for span in settings.priors.f_fmsy_spans]
    recent = min(part.mean() for part in (catches.tail(_RECENT_CATCHES), *spans))
    if not (spans and recent < priors.LOW_CATCH * catches.max()):
        return []
    return [
        f"Recent catches are only {percent(recent / catches.max())} of their peak in "
        f"{table['year'][catches.idxmax()]}. Is the stock depleted, or has the fishery left it? "
        'The data seldom tell. If it is lightly fished, set f_fmsy = "light" under [priors]; if '
        "you know its state in some year, give b_bmsy a prior."
    ]


def caveats(data: SurplusData, draws: Draws) -> list[Caveat]:
    found = priors.young_fishery(data.settings, data.table, draws)
    if priors.creep_is_unanchored(data.settings):
        found.append(Caveat("unanchored_creep", *priors.UNANCHORED_CREEP))
    history = History(data, draws)
    if PROCESS_ERROR in draws:
        found += history.process_errors.caveats
    emptied = float((history.share_taken > 1).any(axis=1).mean())
    if emptied > 0.01 and not data.settings.sampling.prior_only:
        sentence = (
            f"In {percent(emptied)} of the draws a reported catch is more than the stock held."
        )
        remedy = (
            "If release 0.1 made this run, fit it again; otherwise check the unit of the priors, "
            "which keep the stock too small."
        )
        found.append(Caveat("empty_stock", sentence, remedy))
    return found


def assumptions(history: History) -> tuple[str, ...]:
    """What a projection takes for granted."""
    settings = history.data.settings
    found = [*_assumed_fishing(settings, history.draws), *history.process_errors.assumptions]
    if settings.production.is_random_walk:
        found.append("Productivity goes on as a random walk from its last level.")
    if shifts := settings.production.shifts:
        found.append(f"Productivity stays in the regime that began in {shifts[-1]}.")
    if settings.productivity_changes:
        found.append("F/Fmsy and the harvest rules use each year's own Fmsy, of at most 1.")
    return tuple(found)


def remedies(settings: SurplusSettings) -> dict[str, str]:
    """By check, a sentence that names the settings that could mend its fault."""
    catchability = "creep or q_shifts under [indices.NAME]"
    productivity = (
        "another form of productivity under [production]"
        if settings.productivity_changes
        else 'productivity = "random_walk" under [production] or a covariate'
    )
    return {
        "index_conflict": "Find whose catchability has changed, most often a fishery's, and give "
        f"it {catchability}, or leave it out.",
        "contrast": "Give a prior that you can defend to P1, to b_bmsy in some year or to a "
        'survey\'s q, or add earlier years (missing = "estimate" under [catch] allows gaps), and '
        "until then do not raise the catch on this fit.",
        "mohn_rho": f"Try {productivity}, {catchability}, or sigma under [catch] for uncertain "
        "catches, and allow for the bias in the advice.",
        "residual_trend": f"Its catchability, or another index's, may be drifting: set "
        f"{catchability}.",
        **dict.fromkeys(
            ("runs_test", "one_step_bias", "one_step_autocorrelation"),
            f"If the catchability has changed, set {catchability}; if the stock has, try "
            f"{productivity}.",
        ),
    }
