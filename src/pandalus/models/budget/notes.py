"""What a reader must know beside the numbers: what is missing, assumed, or only echoes a prior."""

from collections.abc import Iterable, Sequence

import numpy as np

from pandalus.arrays import Array
from pandalus.models.budget.defaults import estimated_parameters
from pandalus.models.budget.flows import TERMS, label
from pandalus.models.budget.paper import Arithmetic
from pandalus.models.budget.settings import SPAWN
from pandalus.models.budget.survey import Survey
from pandalus.models.draws import Draws, draws_of
from pandalus.models.parameters import Parameter
from pandalus.models.status import Caveat
from pandalus.models.wording import interval, listing, number, percent

_MOST_LISTED = 6
_NOTABLE_SHARE = 0.02  # of the adults' biomass, beyond the last class
_GRAVE_SHARE = 0.1
_MANY_YEARS = 1 / 3  # a survey's own error makes a flow negative now and then


def sentences(paper: Arithmetic, rates: Sequence[Parameter], draws: Draws) -> list[str]:
    return [
        _headline(paper, draws),
        *gaps(paper.survey),
        *missing(paper),
        *_assumed(paper.survey, rates),
        *_uninformed(paper.survey, draws),
        *_negative(paper),
        "The year-class indices and the adults' curves are the paper's arithmetic, as recovered "
        "from its tables. The budget, the scenario and every interval are proposals that no "
        "printed result can check. None of this is catch advice.",
    ]


def caveats(paper: Arithmetic) -> list[Caveat]:
    left_out = _left_out(paper.survey, _GRAVE_SHARE)
    found = [left_out] if left_out else []
    if negative := [
        f"{label(term).lower()} is negative in {(values < 0).sum()} of {known} years"
        for term, values in _inferred_flows(paper).items()
        if (values < 0).sum() > _MANY_YEARS * (known := np.isfinite(values).sum())
    ]:
        sentence = (
            f"The rates, the yield and the survey contradict each other: {listing(negative)}."
        )
        remedy = "Check the yield, and survey_factor, tau, b and food_per_growth under [priors]."
        found.append(Caveat("negative_flows", sentence, remedy))
    return found


def gaps(survey: Survey) -> list[str]:
    """Missing years and zero counts, and what is done about them."""
    found = []
    if not survey.surveyed.all():
        found.append(
            f"The survey is missing in {_some(survey.years[~survey.surveyed])}. The paper's "
            "arithmetic leaves a gap there, and the Stan model fills it from the other years."
        )
    groups, lengths, years = list(survey.groups), survey.adult_lengths, survey.years
    zeros = [f"group {groups[g]} in {years[t]}" for t, g in np.argwhere(survey.indices.value == 0)]
    zeros += [f"{lengths[i]:g} mm in {years[t]}" for t, i in np.argwhere(survey.adults.value == 0)]
    if zeros:
        found.append(
            f"The count is zero for {_some(zeros)}. A zero has no logarithm, so the paper's "
            "arithmetic leaves it out, which makes its means and curves too high. The Stan model "
            f"reads it as below {survey.settings.data.detection_limit:.3g}."
        )
    return found


def _some(items: Iterable[object]) -> str:
    texts = [str(item) for item in items]
    if len(texts) > _MOST_LISTED + 1:
        texts[_MOST_LISTED:] = [f"{len(texts) - _MOST_LISTED} more"]
    return listing(texts)


def _headline(paper: Arithmetic, draws: Draws) -> str:
    survey = paper.survey
    last = np.flatnonzero(survey.surveyed)[-1]
    year = survey.years[last]
    return (
        f"At the last survey, in {year}, adult biomass is "
        f"{interval(draws['adult_biomass'].at(year), 'kt')}, and "
        f"{number(paper.budget['adult_biomass'][last])} kt by the paper's arithmetic. The "
        "interval holds the scatter about the length curve, and not the survey's error in its "
        f"total. Values for {survey.years[-1] + 1} are forecasts that know nothing of the catch."
    )


def missing(paper: Arithmetic) -> list[str]:
    survey, found = paper.survey, []
    wanted = [
        f"{name} (under [priors])" for name in ("b", "p2_juvenile") if name not in paper.rates
    ]
    if "yield" not in paper.budget:
        wanted.append("the yield (a column of yearly_file under [data], or yield_ratio)")
    if absent := [label(term).lower() for term in TERMS if term not in paper.budget]:
        cause = listing(wanted) or "surveys in two years running, with a yield in the first"
        found.append(f"Missing from the input: {cause}. So the budget lacks {listing(absent)}.")
    if "yield" in paper.budget:
        unknown = (np.isnan(paper.budget["yield"]) & survey.surveyed)[:-1]
        if unknown.any():
            found.append(
                f"The yield is missing in {_some(survey.years[:-1][unknown])}, so the adults' "
                "budget is not closed there."
            )
    if SPAWN not in paper.indices:
        found.append("The Spawn index and dM are left out: they need a yearly yield, or dF.")
    elif paper.year_classes.normalised[SPAWN].isna().all():
        found.append("The Spawn index has too few values in its reference years. Set others.")
    if left_out := _left_out(survey, _NOTABLE_SHARE):
        found.append(f"{left_out.sentence} {left_out.remedy}")
    return found


def _left_out(survey: Survey, share: float) -> Caveat | None:
    lower, upper = survey.settings.adults.lengths
    beyond = np.nansum(survey.biomass(upper, np.inf)) / np.nansum(survey.biomass(lower, np.inf))
    sentence = (
        f"The budget stops at {upper:g} mm, and so leaves out {percent(beyond)} of the adults' "
        "surveyed biomass."
    )
    remedy = "Widen lengths under [adults]."
    return Caveat("adults_left_out", sentence, remedy) if beyond > share else None


def _assumed(survey: Survey, rates: Sequence[Parameter]) -> list[str]:
    fixed = [f"{p.name} = {p.prior['value']:.4g}" for p in rates if p.is_fixed]
    free = [p.name for p in rates if not p.is_fixed]
    found = [f"Assumed, and fixed: {listing(fixed)}."] if fixed else []
    if free:
        found.append(
            f"Assumed, with a prior: {listing(free)}. The survey says nothing about these, so each "
            "posterior only echoes its prior, and passes it on to the flows that rest on it."
        )
    factor = survey.settings.priors.survey_factor
    if factor.is_fixed and factor["value"] == 1:
        found.append(
            "With a survey_factor of 1, biomass and flows are on the survey's scale, which may be "
            "well below the stock's."
        )
    if "yield_ratio" in (p.name for p in rates):
        found.append("The yield is assumed, from yield_ratio and the biomass. It is not landings.")
    if survey.has("scale") or survey.has("adult_biomass"):
        found.append("Each year's adults are rescaled by the yearly table, and not as surveyed.")
    if survey.has("spawn"):
        found.append("The Spawn index among the year classes is the yearly table's, as given.")
    return found


def _uninformed(survey: Survey, draws: Draws) -> list[str]:
    """Notes on what the data leave open, such as a posterior that is much like its prior."""
    echoing = []
    for parameter in estimated_parameters(survey.settings):
        before = parameter.quantile([0.25, 0.5, 0.75])
        after = np.quantile(draws_of(parameter, draws), [0.25, 0.5, 0.75])
        if np.ptp(after) > 0.75 * np.ptp(before) and before[0] < after[1] < before[2]:
            echoing.append(parameter.label)
    found = [f"The data add little to the prior of {listing(echoing)}."] if echoing else []
    newest = (draws[name].years[-1] for name in ("year_class_strength", "mortality_deviation"))
    return [
        *found,
        "No survey has yet seen the {} year class, or the mortality of {}.".format(*newest),
    ]


def _inferred_flows(paper: Arithmetic) -> dict[str, Array]:
    return {term: v for term, v in paper.budget.items() if term.endswith(("feeding", "predation"))}


def _negative(paper: Arithmetic) -> list[str]:
    found = [
        f"{label(term).lower()} in {_some(paper.survey.years[values < 0])}"
        for term, values in _inferred_flows(paper).items()
        if (values < 0).any()
    ]
    if not found:
        return []
    return [
        f"The budget balances only with a negative flow: {'; '.join(found)}. There the rates, the "
        "yield and the survey contradict each other."
    ]
