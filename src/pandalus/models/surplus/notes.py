"""What the surplus model says in words."""

from typing import TYPE_CHECKING

import numpy as np

from pandalus.models.caveats import Caveat
from pandalus.models.draws import Draws
from pandalus.models.surplus import catches, changes, defaults, track_record
from pandalus.models.surplus.settings import SurplusSettings
from pandalus.models.wording import interval, listing, percent

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel


def notes(model: "SurplusModel", draws: Draws) -> list[str]:
    shared = ", for the fishery and the predator together" if model.settings.predator else ""
    found = track_record.notes(model.settings, model.table["catch"], draws)
    msy = interval(draws["MSY"].values, model.unit)
    if model.settings.productivity_changes:
        latest = interval(draws["yearly_MSY"].values[:, -1], model.unit)
        found.append(
            f"Productivity changes: MSY in {model.last_year} is {latest}{shared}, against {msy} in "
            "an average year. F/Fmsy is against each year's own Fmsy; Bmsy does not change."
        )
    else:
        found.append(f"MSY is {msy}{shared}.")
    for name, index in model.settings.indices.items():
        if index.creep:
            change = interval(100 * np.expm1(draws["creep"].at(name)), "percent")
            found.append(f"The catchability of {name} changes each year by {change}.")
    if len(gaps := model.first_year + catches.missing_places(model.table)):
        which = listing(map(str, gaps)) if len(gaps) <= 6 else f"{len(gaps)} years"
        found.append(
            f"The catch of {which} is not known. It is estimated from the indices and from the "
            "catches around it."
        )
    if "b_bmsy_provisional" in draws:
        found.append(
            f"The catch of {model.last_year} is not known. To place that year's indices within "
            "the year, it is taken to equal the last known catch. The advice keeps what "
            "they show of that year's growth. If the catch will be far from that, enter it."
        )
    return found


def caveats(model: "SurplusModel", draws: Draws) -> list[Caveat]:
    found = defaults.caveats(model.settings, model.table["catch"], draws)
    if changes.creep_is_unanchored(model.settings):
        found.append(Caveat("unanchored_creep", *changes.UNANCHORED_CREEP))
    emptied = float((model.history(draws).share_taken > 1).any(axis=1).mean())
    if emptied > 0.01 and not model.settings.sampling.prior_only:
        sentence = (
            f"In {percent(emptied)} of the draws a reported catch is more than the stock held."
        )
        remedy = (
            "If release 0.1 made this run, fit it again; otherwise check the unit of the priors, "
            "which keep the stock too small."
        )
        found.append(Caveat("empty_stock", sentence, remedy))
    return found


def assumptions(settings: SurplusSettings) -> tuple[str, ...]:
    """Of a projection."""
    found = []
    if settings.production.is_random_walk:
        found.append("Productivity goes on as a random walk from its last level.")
    if shifts := settings.production.shifts:
        found.append(f"Productivity stays in the regime that began in {shifts[-1]}.")
    if settings.productivity_changes:
        found.append("F/Fmsy and the harvest rules use each year's own Fmsy.")
    return tuple(found)


def remedies(settings: SurplusSettings) -> dict[str, str]:
    """Each names the settings that could mend the fault."""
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
