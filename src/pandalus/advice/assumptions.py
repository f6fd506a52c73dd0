"""What a projection takes for granted, in sentences."""

from collections.abc import Iterable, Mapping, Sequence

from pandalus.advice.naming import amount, readable_name
from pandalus.advice.projection import Projector, Scenario
from pandalus.advice.rules import FixedCatch
from pandalus.models.drivers import Driver
from pandalus.models.wording import percent

UNIT_NOTE = "Check the unit"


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
