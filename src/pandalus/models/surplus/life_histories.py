"""Priors on Fmsy by life history, for `Fmsy = "shrimp"`. docs/priors.md gives the reasons."""

from pandalus.errors import InputError
from pandalus.inputs.priors import Prior, make_prior
from pandalus.models.wording import listing


def _fmsy(median: float, sdlog: float) -> Prior:
    # Above 1, MSY would exceed Bmsy, and Schaefer's yearly steps would cycle without settling.
    return make_prior("lognormal", {"median": median, "sdlog": sdlog, "upper": 1})


LIFE_HISTORIES = {
    "shrimp": _fmsy(0.25, 0.6),
    "fish": _fmsy(0.15, 0.6),
    "slow": _fmsy(0.05, 0.6),
    "unknown": _fmsy(0.07, 1.3),
}


def by_life_history(written: object) -> object:
    """The prior that a single word names. Anything else is left to be read as a prior."""
    if not (isinstance(written, str) and written.replace(" ", "").isalpha()):
        return written
    if (name := written.strip().lower()) not in LIFE_HISTORIES:
        names = listing(f'"{known}"' for known in LIFE_HISTORIES)
        raise InputError(
            f"Unknown life history '{written}'. There are {names}. Name one, or write a prior "
            'such as "lognormal(median=0.2, sdlog=0.5)".'
        )
    return LIFE_HISTORIES[name]
