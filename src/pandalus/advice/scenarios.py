"""The catch options that a request asks for, their searches, and the notes on what they assume."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import ROUND_FLOOR, Context
from typing import Any, NamedTuple

from pandalus.advice.naming import UNBOUNDED, UNMET, amount, catch_name, option_name, readable_name
from pandalus.advice.projection import Projector, Scenario, share_cut
from pandalus.advice.request import DEFAULT_YEARS, AdviceRequest
from pandalus.advice.rules import FixedCatch, MultipleOfF
from pandalus.errors import InputError
from pandalus.inputs.limits import MAX_PROJECTION_YEARS
from pandalus.models.base import Model
from pandalus.models.drivers import Driver
from pandalus.models.dynamics import Dynamics
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.models.wording import percent

_RARELY_CUT = 0.05  # of the draws, at the catch that is shown where a search has no upper end
UNIT_NOTE = "Check the unit"


class Found(NamedTuple):
    name: str
    catch: float
    note: str


def blim_of(model: Model[Any]) -> ReferencePoint | None:
    return next((point for point in model.reference_points if point.name == "blim"), None)


def stock_of(model: Model[Any]) -> Indicator | None:
    return next((indicator for indicator in model.indicators if indicator.kind == "stock"), None)


def with_default_options(request: AdviceRequest, dynamics: Dynamics[Any]) -> AdviceRequest:
    """The request, with default options: zero, a range around the recent catch, and Fmsy.

    If it states no years, they reach to the year of any target.
    """
    request.check_dates(dynamics.first_year)
    if request.target_year and not request.stated_years:
        span = request.target_year - dynamics.first_year - request.interim_years + 1
        request = request.replace(years=min(max(span, DEFAULT_YEARS), MAX_PROJECTION_YEARS))
    if request.has_options:
        return request
    recent = dynamics.recent_catch
    catches = sorted({float(f"{share * recent:.3g}") for share in (0, 0.5, 0.75, 1, 1.25, 1.5)})
    multiples = [1.0] if recent > 0 else [0.25, 0.5, 0.75, 1.0]
    return request.replace(catch=[[c] for c in catches], f=multiples if dynamics.has_fmsy else [])


def build_scenarios(projector: Projector) -> tuple[list[Scenario], list[str]]:
    """The scenarios, each under a name of its own, and sentences that explain them."""
    request, model, year = projector.request, projector.model, projector.advice_year
    stock, cap = projector.stock, request.cap_on_change
    per_draw = model.settings.model_dump().get("projection", {}).get("f") == "per_draw"
    rules = request.rules(stock)
    risks = (request.max_risk, *request.further_risks)
    searches = [_within_risk(projector, limit) for limit in risks if limit]
    searches += [_reaching_target(projector, level) for level in request.target_biomass]
    if len(unmet := [found for found in searches if found.name.endswith(UNMET)]) == 1:
        searches[searches.index(unmet[0])] = unmet[0]._replace(name=catch_name([0]))
    scenarios = [
        *(Scenario(catch_name(catches), FixedCatch.of(catches, year)) for catches in request.catch),
        *(Scenario(option_name("f", f), MultipleOfF(target=f), per_draw) for f in request.f),
        *(
            Scenario(option_name("f-current", f), MultipleOfF(target=f, of_current=True), per_draw)
            for f in request.f_current
        ),
        *(Scenario(name, cap.around(rule)) for name, rule in rules.items()),
        *(Scenario(found.name, FixedCatch(target=found.catch)) for found in searches),
    ]
    notes = _notes_on_f(projector, stock.label("fmsy"), per_draw)
    notes += [sentence for rule in rules.values() for sentence in rule.describe(stock)]
    notes += cap.describe()
    if cap.down and request.last_advice is not None:
        notes.append(f"In {year} the cap is measured from {amount(request.last_advice)}.")
    if rules and request.advice_years > 1:
        notes.append(
            "Each year a rule is applied to the projected stock, as if no new survey had come in, "
            "so an index stays where it is. The rule then sets one catch for all draws, so later "
            "risks are higher than if it followed new data, which `pandalus evaluate` tests."
        )
    distinct = {scenario.name: scenario for scenario in scenarios}
    return list(distinct.values()), notes + [found.note for found in searches]


def _notes_on_f(projector: Projector, fmsy: str, per_draw: bool) -> list[str]:
    request = projector.request
    kinds = {"f": (request.f, fmsy)}
    kinds["f-current"] = (request.f_current, f"F of {projector.dynamics.recent_f_year}")
    anew = ", set anew each year" if request.advice_years > 1 else ""
    names = {kind: f"based on {kinds[kind][1]}" if request.labels else kind for kind in kinds}
    return [
        f"An option {names[kind]} fishes each draw at that multiple of its own {level}. Its median "
        "catch, set as a quota, carries more risk than is shown: ask for that catch to see how "
        "much."
        if per_draw
        else f"An option {names[kind]} is a quota: the median catch at that multiple of "
        f"{level}{anew}. Its risks are those of that one catch."
        for kind, (multiples, level) in kinds.items()
        if multiples
    ]


def _within_risk(projector: Projector, limit: float) -> Found:
    """The risk is judged on the stock that is left after each year's catch."""
    blim = projector.blim or require_blim(projector.model)
    first, last = projector.advice_year, projector.years[-1]
    period = f"{first}" + (f" to {last}" if last > first else "")
    aim = f"the risk of being below {blim.label} under {100 * limit:g}% after the catch of {period}"
    search = _Search(projector, blim, range(first + 1, last + 2))
    name = option_name("max-risk", limit)
    if (unfished := search.risk(0)) >= limit:
        note = f"No catch keeps {aim}: even zero catch exceeds the limit, with {percent(unfished)}."
        return Found(name + UNMET, 0, note)
    return search.largest(lambda risk: risk < limit, name, f"keeps {aim}")


def _reaching_target(projector: Projector, level: float) -> Found:
    request, year = projector.request, _target_year(projector)
    stock = stock_of(projector.model)
    assert stock
    target = ReferencePoint("target", "the target", stock.quantity, "below", level)
    aim = (
        f"gives a chance of {100 * request.target_probability:g}% that {stock.label} is at least "
        f"{amount(level)} at the start of {year}"
    )

    def is_met(risk: float) -> bool:
        return 1 - risk >= request.target_probability - 1e-12

    search, name = _Search(projector, target, range(year, year + 1)), option_name("target", level)
    if not is_met(unfished := search.risk(0)):
        note = f"No catch {aim}: even with zero catch the chance is {percent(1 - unfished)}."
        return Found(name + UNMET, 0, note)
    return search.largest(is_met, name, aim)


def _target_year(projector: Projector) -> int:
    earliest, year = projector.advice_year + 1, projector.request.target_year
    if year is not None and not earliest <= year < earliest + MAX_PROJECTION_YEARS:
        raise InputError(
            f"The target year is {year}, but the first stock that the advice can change is that "
            f"of {earliest}. Give a year from {earliest} to {earliest + MAX_PROJECTION_YEARS - 1}."
        )
    return year or earliest


def require_blim(model: Model[Any]) -> ReferencePoint:
    if blim := blim_of(model):
        return blim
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
        scenario = Scenario("", FixedCatch(target=catch))
        steps = list(projector.steps(scenario, until=self.years[-1]))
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


def assumptions(projector: Projector) -> list[str]:
    request, dynamics = projector.request, projector.dynamics
    first = dynamics.first_year
    previous = [request.previous_tac or 0, request.previous_advice or 0]
    notes = unit_notes([*request.catch, request.interim_catch, previous], dynamics.recent_catch)
    notes += dynamics.assumptions
    for year, catch in enumerate(request.interim_catch, first):
        notes.append(f"The catch of {year} is taken to be {amount(catch)}.")
    for year, multiple in enumerate(request.interim_f, first + len(request.interim_catch)):
        times = "" if multiple == 1 else f"{multiple:g} times "
        notes.append(f"In {year} each draw is fished at {times}its F of {dynamics.recent_f_year}.")
    years = range(first, projector.years[-1] + 1)
    return notes + driver_notes(projector.model.drivers, request.drivers, years)


def rebuilding_notes(projector: Projector) -> list[str]:
    """A sentence if even no fishing leaves too high a risk of being below Blim."""
    year, limit = projector.advice_year, projector.request.risk_limit
    if (blim := projector.blim) is None:
        return []
    *_, (_, step) = projector.steps(Scenario("", FixedCatch(target=0)), until=year + 1)
    risk = blim.crossed(projector.dynamics.stock(step.state)[blim.quantity]).mean()
    note = (
        f"Even with no catch in {year}, the risk of being below {blim.label} at the start of "
        f"{year + 1} is {percent(risk)}, so no option keeps it under {100 * limit:g}%. Judge each "
        "by the risk that it adds to that."
    )
    return [note] if risk >= limit else []


def unit_notes(options: Iterable[Sequence[float]], recent: float) -> list[str]:
    for catch in (catch for option in options for catch in option):
        if catch and recent and not 0.003 < catch / recent < 300:
            last = amount(float(f"{recent:.5g}"))
            return [f"{UNIT_NOTE}: a catch of {amount(catch)} is far from the last, {last}."]
    return []


def driver_notes(
    drivers: Mapping[str, Driver], given: Mapping[str, Sequence[float]], years: range
) -> list[str]:
    return [
        _given(name, driver, given[name], years) if name in given else _held(name, driver, years)
        for name, driver in drivers.items()
    ]


def shortfall_notes(cut: Mapping[str, float], of: str = "draw") -> list[str]:
    worst = max(cut, key=lambda name: cut[name])
    if not cut[worst]:
        return []
    return [
        f"Where a {of} cannot supply the catch, the catch is cut to what is there. That happens "
        f"most under {readable_name(worst)}, in up to {percent(cut[worst])} of the {of}s in a year."
    ]


def _given(name: str, driver: Driver, values: Sequence[float], years: range) -> str:
    note = f"From {years[0]} the {name} is taken to be {', '.join(f'{v:g}' for v in values)}"
    note += ", and then to stay there." if 1 < len(values) < len(years) else "."
    if driver.lag:
        note += f" For its lag, that acts on the stock from {years[0] + driver.lag}."
        if any(year - driver.lag not in driver.known for year in years[: driver.lag]):
            note += f" Where it is unknown before, it is held at {driver.held_at:g}."
    low, high = min(driver.known.values()), max(driver.known.values())
    if min(values) < low or max(values) > high:
        note += f" That is beyond what has been seen, {low:g} to {high:g}."
    return note


def _held(name: str, driver: Driver, years: range) -> str:
    held = f"held at {driver.held_as}, {driver.held_at:g}"
    known = [year for year in years if year - driver.lag in driver.known]
    if not known:
        return f"The {name} is {held}."
    source = f"The {name} that acts up to {known[-1]} is taken from the table"
    return f"{source}." if len(known) == len(years) else f"{source}; otherwise it is {held}."
