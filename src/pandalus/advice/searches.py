"""The largest constant catch that keeps the stock above a level: Blim, or a target."""

import math
from collections.abc import Callable, Sequence
from decimal import ROUND_FLOOR, Context
from typing import NamedTuple

from pandalus.advice.naming import UNBOUNDED, amount, catch_name, option_name
from pandalus.advice.projection import Policy, Projector, share_cut
from pandalus.errors import InputError
from pandalus.inputs.limits import MAX_PROJECTION_YEARS
from pandalus.models.status import ReferencePoint
from pandalus.models.wording import percent

_RARELY_CUT = 0.05  # of the draws, at the catch that is shown where a search has no upper end


class Found(NamedTuple):
    name: str
    catch: float
    note: str


def fixed_catch(catches: Sequence[float]) -> Policy:
    return lambda year, *_: catches[min(year, len(catches) - 1)]


def within_risk(projector: Projector, limit: float) -> Found:
    """The risk is judged on the stock that is left after each year's catch."""
    blim = require_blim(projector.model.reference_points)
    first, last = projector.advice_year, projector.years[-1]
    period = f"{first}" + (f" to {last}" if last > first else "")
    aim = f"the risk of being below {blim.label} under {100 * limit:g}% after the catch of {period}"
    search = _Search(projector, blim, range(first + 1, last + 2))
    if (unfished := search.risk(0)) >= limit:
        note = f"No catch keeps {aim}: even zero catch exceeds the limit, with {percent(unfished)}."
        return Found(catch_name([0]), 0, note)
    return search.largest(lambda risk: risk < limit, option_name("max-risk", limit), f"keeps {aim}")


def reaching_target(projector: Projector, level: float) -> Found:
    request, year = projector.request, target_year(projector)
    stock = next(indicator for indicator in projector.model.indicators if indicator.kind == "stock")
    target = ReferencePoint("target", "the target", stock.quantity, "below", level)
    aim = (
        f"gives a chance of {100 * request.target_probability:g}% that {stock.label} is at least "
        f"{amount(level)} at the start of {year}"
    )

    def is_met(risk: float) -> bool:
        return 1 - risk >= request.target_probability - 1e-12

    search = _Search(projector, target, range(year, year + 1))
    if not is_met(unfished := search.risk(0)):
        note = f"No catch {aim}: even with zero catch the chance is {percent(1 - unfished)}."
        return Found(catch_name([0]), 0, note)
    return search.largest(is_met, option_name("target", level), aim)


def target_year(projector: Projector) -> int:
    earliest, year = projector.advice_year + 1, projector.request.target_year
    if year is not None and not earliest <= year < earliest + MAX_PROJECTION_YEARS:
        raise InputError(
            f"The target year is {year}, but the first stock that the advice can change is that "
            f"of {earliest}. Give a year from {earliest} to {earliest + MAX_PROJECTION_YEARS - 1}."
        )
    return year or earliest


def require_blim(points: Sequence[ReferencePoint]) -> ReferencePoint:
    for point in points:
        if point.name == "blim":
            return point
    raise InputError("This run has no Blim, so a maximum risk has no meaning. Leave it out.")


class _Search:
    def __init__(self, projector: Projector, point: ReferencePoint, years: range) -> None:
        """The stock is judged at the start of each of the years."""
        self.projector, self.point, self.years = projector, point, years

    def risk(self, catch: float) -> float:
        return self._outcome(catch)[0]

    def largest(self, is_met: Callable[[float], bool], name: str, aim: str) -> Found:
        low, high = 0.0, self.projector.dynamics.recent_catch or 1.0
        while is_met((tried := self._outcome(high))[0]):
            if tried[1][0] > 0.5:
                return self._unbounded(high, name, aim)
            low, high = high, 2 * high
        catch = _bisect(lambda catch: is_met(self.risk(catch)), low, high)
        found = f"{amount(catch)} {self.projector.model.unit}".strip()
        return Found(name, catch, f"The largest constant catch that {aim} is {found}.")

    def _unbounded(self, high: float, name: str, aim: str) -> Found:
        catch = _bisect(lambda catch: max(self._outcome(catch)[1]) <= _RARELY_CUT, 0, high)
        note = (
            f"Any catch that the stock can supply {aim}, so the search found no upper end. Its "
            f"row shows {amount(catch)}, the most that {1 - _RARELY_CUT:.0%} of the draws can "
            "supply, which is no advice. Look at more years."
        )
        return Found(name + UNBOUNDED, catch, note)

    def _outcome(self, catch: float) -> tuple[float, list[float]]:
        """The highest risk in the years, and how often each catch could not be had."""
        projector = self.projector
        steps = list(projector.steps(fixed_catch([catch]), until=self.years[-1]))
        left = (projector.dynamics.stock(step.state) for _, step in steps[-len(self.years) :])
        risk = max(self.point.crossed(stock[self.point.quantity]).mean() for stock in left)
        return risk, [share_cut(*step) for step in steps[projector.request.interim_years :]]


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The most that holds, rounded down to four digits."""
    for _ in range(60):
        if math.isclose(low, high, rel_tol=2e-4):
            break
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return float(Context(4, ROUND_FLOOR).create_decimal(repr(low)))
