"""What the surplus model says in words."""

from typing import TYPE_CHECKING

from pandalus.models.caveats import Caveat
from pandalus.models.draws import Draws
from pandalus.models.surplus import defaults, track_record
from pandalus.models.wording import interval, percent

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel


def notes(model: "SurplusModel", draws: Draws) -> list[str]:
    shared = ", for the fishery and the predator together" if model.settings.predator else ""
    found = track_record.notes(model.settings, model.table["catch"], draws)
    found.append(f"MSY is {interval(draws['MSY'].values, model.unit)}{shared}.")
    if "b_bmsy_provisional" in draws:
        found.append(
            f"The catch of {model.last_year} is not known. To place that year's indices within "
            "the year, it is taken to equal the catch of the year before. The advice keeps what "
            "they show of that year's growth. If the catch will be far from that, enter it."
        )
    return found


def caveats(model: "SurplusModel", draws: Draws) -> list[Caveat]:
    found = defaults.caveats(model.settings, model.table["catch"], draws)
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
