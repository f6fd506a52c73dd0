"""The step forward that advice takes, and the hindcast."""

import numpy as np
import pytest
from support.variants_sex_structured import VARIANTS, scattered_draws, simulated_tables, small_model

from pandalus.models.draws import Quantity


def step(dynamics, catch, seed=1):
    wanted = np.full(len(dynamics.start.l50_sex), catch)
    return dynamics.step(dynamics.start, wanted, {}, np.random.default_rng(seed))


@pytest.fixture(scope="module")
def fitted():
    model = small_model({"projection": {"recruitment_period": [2002, 2003], "effort_years": 2}})
    return model, scattered_draws(model)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_projection_starts_where_the_status_ends(name):
    model = VARIANTS[name]()
    draws = scattered_draws(model, 3)
    dynamics = model.dynamics(draws)
    stock = dynamics.stock(dynamics.start)
    for quantity, values in stock.items():
        np.testing.assert_allclose(values, draws[quantity].at(dynamics.first_year))
    assert {i.quantity for i in model.indicators} <= {*stock, *step(dynamics, 1e8).during}
    assert dynamics.recent_catch == model.tables["catch"].query("year == 2006")["number"].sum()


def test_the_catch_is_taken_or_cut_to_what_is_there(fitted):
    dynamics = fitted[0].dynamics(fitted[1])
    before = dynamics.stock(dynamics.start)
    none, some, too_much = (step(dynamics, catch) for catch in (0.0, 3e8, 1e15))
    assert not none.catch.any()
    np.testing.assert_allclose(some.catch, 3e8)
    assert (too_much.catch < before["males"] + before["females"]).all()
    females = [dynamics.stock(s.state)["females"] for s in (none, some, too_much)]
    assert (np.diff(females, axis=0) < 0).all() and (females[2] > 0).all()
    np.testing.assert_array_equal(none.state.stock.males[:, 0], too_much.state.stock.males[:, 0])


def test_without_fishing_only_natural_mortality_kills(fitted):
    model, draws = fitted
    dynamics = model.dynamics(draws | {"sigma_M": Quantity(np.zeros(20))})
    before, after = dynamics.start.stock, step(dynamics, 0.0).state.stock
    alive = after.males[:, 1:].sum(axis=1) + after.females
    np.testing.assert_allclose(alive, (before.males.sum(axis=1) + before.females) * np.exp(-0.5))


def test_recruits_come_from_the_period_and_effort_from_the_last_years(fitted):
    model, draws = fitted
    dynamics = model.dynamics(draws)
    for stock in (dynamics.start.stock, step(dynamics, 1e8).state.stock):
        origin = np.nonzero(draws["recruits"].values == stock.males[:, :1])[1]
        assert len(origin) == 20 and set(origin) == {2, 3}
    recent = model.tables["effort"].query("year >= 2005").groupby("season", sort=False)["effort"]
    np.testing.assert_allclose(dynamics.effort, recent.mean())


def test_a_past_years_catch_gives_that_years_survey(fitted):
    """With the same states and no process error, the hindcast is the full model's prediction."""
    model, draws = fitted
    draws = draws | {"sigma_M": Quantity(np.zeros(20))}
    draws["M"] = Quantity(draws["natural_mortality"].values[:, -1])
    predicted = {s.name: s.predicted[:, -1] for s in model.observations(draws)[:10]}
    catch = sum(values for name, values in predicted.items() if name.startswith("catch"))
    a_year_earlier = {
        name: Quantity(q.values[:, :-1], {**q.axes, "year": q.years[:-1]})
        if "year" in q.axes
        else q
        for name, q in draws.items()
    }
    dynamics = model.peel(2005).dynamics(a_year_earlier)
    rng = np.random.default_rng(1)
    year = dynamics.fish(dynamics.start, catch, model.data.effort[-1], rng)
    for name, expected in dynamics.observe(year, rng).expected.items():
        np.testing.assert_allclose(expected, predicted[name])


def test_a_hindcast_has_the_indices_of_the_next_year_even_if_its_catch_is_unknown():
    tables = simulated_tables()
    tables["survey"] = tables["survey"].query("not (year == 2005 and stage == 'male')")
    tables["catch"].loc[tables["catch"]["year"] == 2005, "number"] = np.nan
    model = small_model({"reference_points": {"period": [2005, 2006]}}, tables)
    for last in (2004, 2005):
        peel = model.peel(last)
        draws = scattered_draws(peel, 3)
        assert np.isfinite(draws["relative_females"].values).all()
        predicted = model.hindcast(peel, draws, np.random.default_rng(1))
        assert list(predicted) == ["survey_female", "survey_male"]
        assert all(values.shape == (3,) and (values > 0).all() for values in predicted.values())
