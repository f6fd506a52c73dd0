"""A fishery that has not reported is unknown, and what the fit knows of its year is kept."""

import numpy as np
import pandas as pd
import pytest
from support.variants_sex_structured import (
    scattered_draws,
    simulated_tables,
    small_model,
    unreported,
)

from pandalus import InputError
from pandalus.models.draws import Quantity


def emptied(name, column, where):
    tables = simulated_tables()
    tables[name][column] = tables[name][column].mask(tables[name].eval(where))
    return tables


def step(dynamics, catch):
    catch = np.broadcast_to(catch, dynamics.start.catchability.shape)
    return dynamics.step(dynamics.start, catch, {}, np.random.default_rng(1))


def test_absent_rows_and_empty_cells_are_both_unknown(caplog):
    absent = unreported(simulated_tables())
    empty = absent | {
        "effort": emptied("effort", "effort", "year == 2006")["effort"],
        "catch": emptied("catch", "number", "year == 2006")["catch"],
    }
    models = [small_model(tables=tables) for tables in (absent, empty)]
    np.testing.assert_equal(*(model.stan_data() for model in models))
    assert "unknown in spring 2006, summer 2006, fall 2006" in caplog.text
    assert (models[0].last_year, models[0].last_catch_year) == (2006, 2005)
    assert models[0].yearly_catch.index[-1] == 2005


def test_the_status_ends_where_the_guess_would_begin():
    model = small_model(tables=unreported(simulated_tables(), ["fall"]))
    draws = scattered_draws(model, 2)
    assert draws["females"].years[-1] == model.dynamics(draws).first_year == 2006
    assert draws["harvest_rate_females"].years[-1] == 2005
    assert "has not reported in full" in " ".join(model.notes(draws))


@pytest.mark.parametrize("late", [["spring", "summer", "fall"], ["summer", "fall"], ["fall"]])
def test_advice_at_the_true_catch_gives_the_stock_of_the_whole_year(late):
    """The same states, with that year's fishery known and unknown."""
    tables = simulated_tables()
    effort = tables["effort"]
    before = effort.query("year == 2005")["effort"].to_numpy()
    effort.loc[effort["year"] == 2006, "effort"] = 1.5 * before
    settings = {"projection": {"effort_years": 1}}
    whole, short = small_model(settings, tables), small_model(settings, unreported(tables, late))
    known = scattered_draws(whole, 3)
    draws = {name: q for name, q in known.items() if q.role != "derived"}
    draws["effort"] = Quantity(np.ones((3, len(late))), {"season": [f"{s} 2006" for s in late]})
    draws["sigma_sex"] = Quantity(np.zeros(3))
    dynamics = short.dynamics(draws | short.derive(draws))
    fitted = [s.predicted[:, -1] for s in whole.observations(known) if s.name.startswith("catch")]
    year = step(dynamics, sum(fitted))
    ages = known["males_at_age"].at(2007)
    np.testing.assert_allclose(year.state.stock.males[:, 1:], ages[:, 1:])
    np.testing.assert_allclose(year.state.stock.females, known["females"].at(2007))
    # What was reported is not given back, and the survey that was made is not made again.
    reported = {"spring": 0, "summer": 3, "fall": 6}[late[0]]
    np.testing.assert_allclose(step(dynamics, 0.0).catch, sum(fitted[:reported]))
    seen = dynamics.observe(year, np.random.default_rng(1)).values["survey_female"]
    np.testing.assert_array_equal(seen, short.data.survey[-1, 1])


def test_a_zero_is_a_closure():
    tables = unreported(simulated_tables())
    closed = pd.DataFrame({"year": 2006, "season": ["spring", "summer", "fall"], "effort": 0})
    model = small_model(tables=tables | {"effort": pd.concat([tables["effort"], closed])})
    assert model.yearly_catch[2006] == 0 and model.settings.priors.sigma_effort is None


@pytest.mark.parametrize("year", [2003, 2006])
def test_a_catch_whose_effort_is_unknown_is_fitted(year):
    model = small_model(tables=emptied("effort", "effort", f"year == {year} and season == 'fall'"))
    assert model.last_catch_year == 2006
    assert scattered_draws(model, 1)["effort"].axes == {"season": [f"fall {year}"]}


def test_an_earlier_gap_is_named():
    tables = simulated_tables()
    for name in ("effort", "catch", "lengths"):
        tables[name] = tables[name].query("not (year == 2003 and season == 'fall')")
    model = small_model(tables=tables)
    assert "none is assumed, in fall 2003" in " ".join(model.notes(scattered_draws(model, 2)))
    assert model.peel(2003).last_catch_year == 2003


def test_two_years_without_a_fishery_are_refused():
    tables = unreported(unreported(simulated_tables()) | {"lengths": simulated_tables()["lengths"]})
    tables["effort"] = emptied("effort", "effort", "year >= 2005")["effort"]
    with pytest.raises(InputError, match="neither 2005 nor 2006 has any effort"):
        small_model(tables=tables)


@pytest.mark.parametrize("kind", ["empty", "the other stage is zero", "all are zero"])
def test_a_stage_that_has_not_reported_is_not_a_catch_of_zero(kind):
    tables = emptied("catch", "number", "year == 2006 and stage == 'female'")
    catch = tables["catch"]
    if kind == "the other stage is zero":
        catch.loc[catch["number"].isna(), ["stage", "number"]] = "primiparous", 0
    if kind == "all are zero":
        catch.loc[(catch["year"] == 2006) & (catch["season"] == "fall"), "number"] = 0
    model = small_model(tables=tables)
    assert np.isnan(model.yearly_catch[2006])
    assert model.dynamics(scattered_draws(model, 1)).recent_catch == model.yearly_catch[2005]


def test_the_last_catch_includes_a_stage_that_is_never_reported():
    model = small_model(tables=emptied("catch", "number", "stage == 'male'"))
    draws = scattered_draws(model, 1)
    caught = sum(
        draws[f"harvest_rate_{sex}"].at(2006) * draws[sex].at(2006) for sex in ("males", "females")
    )
    assert model.dynamics(draws).recent_catch == pytest.approx(caught[0])
