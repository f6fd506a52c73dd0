"""From a run to catch advice."""

from collections.abc import Iterable, Mapping

from pandalus.advice.advice import Advice, compute_advice
from pandalus.advice.request import AdviceRequest
from pandalus.advice.saving import save_advice
from pandalus.api.arguments import PathLike, opened, without_none
from pandalus.progress import notices
from pandalus.runs.run import Run


def advise(
    run: Run | PathLike,
    *,
    catch: float | Iterable[float | Iterable[float]] | None = None,
    f: float | Iterable[float] | None = None,
    rule: str | Iterable[str] | None = None,
    years: int | None = None,
    max_risk: float | None = None,
    interim_catch: float | None = None,
    predator: float | Iterable[float] | None = None,
    ices: Mapping[str, float] | None = None,
    nafo: Mapping[str, float] | None = None,
    save: bool = True,
) -> Advice:
    """Project a run under catch options, with no refit, and save the tables in its folder.

    Each item of `catch` is an option: a constant catch, or a list with a catch for each year.
    `f` holds multiples of Fmsy. `ices` and `nafo` change the numbers of those rules.
    """
    given = {
        "catch": catch,
        "f": f,
        "rule": rule,
        "years": years,
        "max_risk": max_risk,
        "interim_catch": interim_catch,
        "drivers": without_none({"predator": predator}),
        "ices": ices,
        "nafo": nafo,
    }
    request = AdviceRequest.parse(without_none(given), "In the options")
    fitted = opened(run)
    advice = compute_advice(fitted, request)
    if advice.warning:
        notices.warning(advice.warning)
    if save:
        save_advice(fitted, advice)
    return advice
