"""The budget's two identities, and the properties of the projection."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.variants_budget import bare, barents_numbers

from pandalus.api.fitting import prepare
from pandalus.models.budget import flows
from pandalus.models.budget.paper import project, step
from pandalus.models.budget.settings import Scenario

YEARS_AS_ADULT = np.arange(7) / 43.75 / 0.05
distributions = arrays(float, 7, elements=st.floats(1e-3, 1e4))
shares = st.floats(0, 0.99)
changes = st.floats(-2, 2)


@pytest.fixture(scope="module")
def paper():
    return prepare("barents").arithmetic


@given(
    smoothed=arrays(float, (15, 7), elements=st.floats(1e-3, 1e4)),
    rates=st.fixed_dictionaries(
        {
            "survey_factor": st.floats(0.1, 10),
            "tau": st.floats(0.1, 2),
            "b": st.floats(0, 2),
            "p2_juvenile": shares,
            "yield_ratio": st.floats(0, 1),
            "spawn_biomass": st.floats(0, 50),
        }
    ),
    feeding=st.fixed_dictionaries({"p2_adult": shares})
    | st.fixed_dictionaries({"food_per_growth": st.floats(1, 5)}),
)
def test_all_food_is_accounted_for(paper, smoothed, rates, feeding):
    terms = flows.budget(paper.survey, smoothed, rates | feeding)
    biomass = terms["juvenile_biomass"] + terms["adult_biomass"]
    t = {name: values[:-1] for name, values in terms.items()}
    spent = t["juvenile_predation"] + t["adult_predation"] + t["yield"] + rates["b"] * biomass[:-1]
    eaten = t["juvenile_feeding"] + t["adult_feeding"]
    close = {"atol": 1e-12 * max(abs(values).max() for values in t.values()), "equal_nan": False}
    np.testing.assert_allclose(eaten, spent + np.diff(biomass), **close)
    for stage in ("juvenile", "adult"):
        if p2 := (rates | feeding).get(f"p2_{stage}"):
            np.testing.assert_allclose(t[f"{stage}_predation"], p2 * t[f"{stage}_feeding"], **close)


@given(distributions, arrays(float, 8, elements=st.floats(0.01, 5)), st.floats(0.1, 2))
def test_production_is_recruitment_plus_growth(numbers, gains, tau):
    state = flows.steady_state(numbers, np.cumsum(gains), tau)
    assert state.production == pytest.approx(state.recruiting + state.growth, rel=1e-9)


def test_one_year_by_hand():
    rates = {"b": 0.5, "p2_juvenile": 0.4, "p2_adult": 0.2, "tau": 0.5, "spawn_biomass": 3}
    caught = pd.DataFrame({"year": [1990], "yield (t)": [60_000]})
    weight = {"coefficient": 0.0006, "exponent": 3}
    paper = bare(yearly=caught, weight=weight, priors=rates | {"survey_factor": 2}).arithmetic
    young = barents_numbers().query("carapace_mm < 21")
    kt = 2 * young["numbers_millions"] * 0.0006 * young["carapace_mm"] ** 3 / 1000
    juveniles = kt.groupby(young["year"]).sum()
    adults = 2 * paper.adults.smoothed * 0.0006 * np.arange(21.5, 28) ** 3 / 1000
    net = adults[0, 0] / 0.5 - 3
    retained = adults[1].sum() - 0.5 * adults[0].sum()
    assert paper.budget["adult_feeding"][0] == pytest.approx((retained + 60 - net) / 0.8)
    retained = juveniles[1991] - 0.5 * juveniles[1990]
    assert paper.budget["juvenile_predation"][0] == pytest.approx(0.4 * (retained + net) / 0.6)
    assert np.isnan(paper.budget["adult_feeding"][1:]).all()


def test_spawn_follows_from_the_yield():
    ratio = np.linspace(0.2, 0.6, 15)
    caught = ratio * bare().arithmetic.budget["adult_biomass"]
    paper = bare(yearly=pd.DataFrame({"year": range(1990, 2005), "yield": caught})).arithmetic
    np.testing.assert_allclose(paper.dF, ratio - 0.4, atol=1e-12)
    assert paper.indices["Spawn"][1997] == pytest.approx(paper.adults.chosen_R[7])
    assert paper.indices["Spawn"][2004] < paper.adults.chosen_R[-1]  # fishing explains some of dZ


@given(distributions)
def test_no_change_changes_nothing(numbers):
    np.testing.assert_allclose(step(numbers, numbers[0], 0, YEARS_AS_ADULT), numbers)


@given(distributions, st.floats(0, 1e5), changes)
def test_a_step_is_the_papers_recipe_and_never_negative(numbers, recruitment, change):
    found = step(numbers, recruitment, change, YEARS_AS_ADULT)
    reduced = numbers * np.exp(-change * YEARS_AS_ADULT)
    recipe = reduced + (recruitment - reduced[0]) * reduced / reduced[0]
    np.testing.assert_allclose(found, recipe, rtol=1e-9, atol=1e-12 * reduced.max())
    assert found[0] == recruitment
    assert (found >= 0).all()


@given(distributions, st.floats(0.01, 2))
def test_more_mortality_leaves_fewer_of_every_longer_class(numbers, change):
    assert (step(numbers, numbers[0], change, YEARS_AS_ADULT)[1:] < numbers[1:]).all()


@given(distributions, st.lists(st.tuples(st.floats(1, 1e4), changes), min_size=1, max_size=5))
def test_a_projection_is_its_steps_in_turn(numbers, years):
    recruitment, change = zip(*years, strict=True)
    scenario = Scenario(recruitment=recruitment, mortality_change=change)
    expected = [numbers]
    for year in years:
        expected.append(step(expected[-1], *year, YEARS_AS_ADULT))
    np.testing.assert_allclose(project(numbers, scenario, YEARS_AS_ADULT), expected)


def test_the_years_own_values_give_its_smoothed_distribution(paper):
    fit = paper.adults
    scenario = Scenario(
        recruitment=fit.chosen_R[1:], mortality_change=np.diff(fit.dZ_used).tolist()
    )
    found = project(fit.smoothed[0], scenario, fit.years_as_adult)
    np.testing.assert_allclose(found, fit.smoothed, rtol=1e-12)
