"""The step forward that advice takes, and the hindcast."""

from dataclasses import replace

import numpy as np
import pytest
from support.variants_sex_structured import VARIANTS, scattered_draws, simulated_tables, small_model

from pandalus import InputError
from pandalus.models.draws import Quantity, select
from pandalus.models.drivers import PRODUCTIVITY, drivers_in


def step(dynamics, catch, seed=1, drivers=None):
    wanted = np.full(len(dynamics.start.catchability), catch)
    return dynamics.step(dynamics.start, wanted, drivers or {}, np.random.default_rng(seed))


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
    last = model.tables["catch"].query(f"year == {dynamics.first_year - 1}")
    assert dynamics.recent_catch == pytest.approx(last["number"].sum())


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
    stock = dynamics.start.stock
    stock.males[:, 0], stock.mean_length[:, 0] = (
        draws[name].at(2006) for name in ("recruits", "recruit_length")
    )
    rng = np.random.default_rng(1)
    year = dynamics.fish(dynamics.start, catch, model.data.effort[-1], {}, rng)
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


def projecting(model, **changes):
    settings = model.settings.replace(projection=model.settings.projection.replace(**changes))
    return type(model)(settings, model.tables)


def recruits(step):
    return step.state.stock.males[:, 0]


def test_any_subset_of_the_draws_starts_as_it_does_in_the_whole(fitted):
    model, draws = fitted
    some = model.dynamics(select(draws, [7, 2, 7]))
    np.testing.assert_array_equal(some.start.stock.males, draws["males_at_age"].at(2007)[[7, 2, 7]])


def test_another_period_of_recruitment_needs_no_new_fit(fitted):
    model, draws = fitted
    start = projecting(model, recruitment_period=(2005, 2005)).dynamics(draws).start
    np.testing.assert_array_equal(start.stock.males[:, 0], draws["recruits"].at(2005))
    with pytest.raises(InputError, match="not a period within the data"):
        projecting(model, recruitment_period=(2005, 2020)).dynamics(draws)


@pytest.mark.parametrize("share", [0.0, 0.25, 1.0, 3.0])
def test_recruitment_falls_in_proportion_below_the_fewest_females_seen(fitted, share):
    model, draws = fitted
    females = share * draws["females"].values[:, :7].min(axis=1) / 2 + 1e-200
    found = []
    for choice in ("independent", "falls_with_females"):
        dynamics = projecting(model, recruitment=choice).dynamics(draws)
        dynamics.start.stock.primiparous[:] = dynamics.start.stock.multiparous[:] = females
        found.append(recruits(step(dynamics, 0.0)))
    np.testing.assert_allclose(found[1] / found[0], min(share, 1), atol=1e-12)


def test_a_stock_that_is_fished_out_gives_no_catch_and_can_still_be_observed(fitted):
    model, rng = fitted[0], np.random.default_rng(1)
    dynamics = projecting(model, **model.closed_loop_projection).dynamics(select(fitted[1], [0]))
    state = dynamics.start
    for _ in range(40):
        there = dynamics.stock(state)
        year = dynamics.step(state, np.array([1e11]), {}, rng)
        assert year.catch < there["males"] + there["females"]
        state = year.state
    assert year.catch < 1e-3 * dynamics.recent_catch
    assert dynamics.observe(year, rng).rows(0)["lengths"]["count"].sum() > 0


def test_a_catch_that_was_taken_is_evidence_of_a_stock_after_the_survey_has_ended():
    tables = simulated_tables()
    for name in ("survey", "lengths"):
        tables[name] = tables[name].query("year < 2002")
    model = small_model(tables=tables)
    draws = scattered_draws(model, 1)
    emptied = draws["recruits"].values * np.where(draws["recruits"].years > 2001, 1e-3, 1)
    before, after = (
        sum(source.log_likelihood.sum() for source in model.observations(given))
        for given in (draws, draws | {"recruits": Quantity(emptied, draws["recruits"].axes)})
    )
    assert after < before - 1000


def test_the_recent_f_gives_the_fitted_catch_of_the_same_stock():
    model = small_model({"projection": {"effort_years": 1}})
    draws = scattered_draws(model, 3)
    draws["M"] = Quantity(draws["natural_mortality"].at(2006))
    dynamics = model.dynamics(draws)
    stock, year = list(dynamics.history)[-1]
    state = replace(dynamics.start, stock=stock)
    np.testing.assert_allclose(dynamics.catch_at_recent_f(state, 1), year.catch.sum(axis=(1, 2)))
    assert not dynamics.catch_at_recent_f(state, 0).any()


def test_each_driver_acts_on_its_own_process_in_its_own_year():
    model = VARIANTS["covariates"]()
    draws = scattered_draws(model, 3)
    draws["effect"] = Quantity(np.tile([0.5, 0.3, -0.05], (3, 1)), draws["effect"].axes)
    draws |= model.derive(draws)
    dynamics, usual = model.dynamics(draws), drivers_in(model.drivers, 2007)

    def raised(name, *sds):
        values = [usual[name] + sd * model.settings.covariates[name].sd for sd in sds]
        first = 2007 - model.drivers[name].lag
        return step(dynamics, 0.0, drivers=drivers_in(model.drivers, 2007, {name: values}, first))

    base, bloom = step(dynamics, 0.0, drivers=usual), raised("bloom", 1, 2)
    ratio = bloom.state.stock.males / base.state.stock.males
    np.testing.assert_allclose(ratio, np.tile(np.exp([1, 0.5, 0, 0]), (3, 1)))

    def mortality(year):
        return np.log(dynamics.start.stock.females / year.state.stock.multiparous)

    np.testing.assert_allclose(mortality(raised("cod", 1)) / mortality(base), np.exp(0.3))
    warm = raised("temperature", 2).state.stock
    l50 = base.state.l50_walk * model.covariates.factor("L50sex", draws, usual) * np.exp(-0.1)
    expected = dynamics.population.next_spring(base.expect.args[0].survivors, l50, *np.ones((2, 3)))
    np.testing.assert_allclose(warm.primiparous, expected.primiparous)

    halved = step(dynamics, 0.0, drivers=usual | {PRODUCTIVITY: 0.5})
    np.testing.assert_allclose(halved.state.stock.males[:, :2] / base.state.stock.males[:, :2], 0.5)

    # A year class is drawn without the effect that its own year had on it.
    section, known = model.settings.covariates["bloom"], model.drivers["bloom"].known
    change = (usual["bloom"] - np.array([known[year] for year in range(2000, 2007)])) / section.sd
    possible = draws["recruits"].values * np.exp(0.5 * change)
    assert np.isclose(possible, recruits(base)[:, None]).any(axis=1).all()


def test_the_length_at_sex_change_follows_the_males_within_their_fitted_range():
    model = small_model({"population": {"sex_change": "follows_males"}}, simulated_tables())
    draws = scattered_draws(model, 3)
    draws |= {"males_effect": Quantity(np.full(3, -0.2)), "sigma_sex": Quantity(np.zeros(3))}
    dynamics, males = model.dynamics(draws), draws["males"].values[:, :7]
    for number, counts_as in [(males.mean(axis=1),) * 2, (np.ones(3), males.min(axis=1))]:
        dynamics.start.stock.males[:] = number[:, None] / 4
        year = step(dynamics, 0.0)
        l50 = draws["l50_sex"].at(2006) * (counts_as / males[:, -1]) ** -0.2
        expected = dynamics.population.next_spring(
            year.expect.args[0].survivors, l50, *np.ones((2, 3))
        )
        np.testing.assert_allclose(year.state.stock.primiparous, expected.primiparous)
