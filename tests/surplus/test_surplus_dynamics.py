"""Stepping and observing the stock, on draws that are set by hand."""

import numpy as np
import pytest
from support.variants_surplus import hand_made, simulated_table

from pandalus.api.fitting import prepare
from pandalus.errors import InputError
from pandalus.models.drivers import PRODUCTIVITY, drivers_in
from pandalus.models.simulation import carry_on

LATE = {"indices": {"survey": {"timing": 0.9}}}
COD = {"predator": {"biomass": "cod", "consumption": "eaten"}}


def first_step(model, draws, catch, seed=1, **drivers):
    dynamics, rng = model.dynamics(draws), np.random.default_rng(seed)
    drivers = drivers_in(model.drivers, dynamics.first_year) | drivers
    step = dynamics.step(dynamics.start, np.full_like(draws["K"].values, catch), drivers, rng)
    return dynamics, step


def without_last_catch():
    table = simulated_table()
    table.loc[12:13, "catch"] = [50, np.nan]
    table.loc[12:13, "cod"] = [5, 20]
    return table


@pytest.mark.parametrize("catch", [0, 50, 200])
@pytest.mark.parametrize(("settings", "eaten"), [({}, 0), (COD, 20 * 3 / 5)])
def test_a_late_survey_keeps_its_process_error_at_any_catch(catch, settings, eaten):
    model = prepare(without_last_catch(), settings=LATE | settings)
    draws = hand_made(model, b_bmsy=[1] * 14 + [0.6])
    dynamics, step = first_step(model, draws, catch)
    unfished = 500 + 100 - eaten
    assert pytest.approx(0.6 * (unfished - catch) / (unfished - 50)) == step.state.P
    later = dynamics.step(step.state, step.catch, {}, np.random.default_rng(2))
    assert np.ptp(later.state.P) > 0


def test_a_survey_at_the_start_of_the_year_leaves_its_process_error_open():
    model = prepare(without_last_catch(), settings={"indices": {"survey": {}}})
    _, step = first_step(model, hand_made(model, 4000, b_bmsy=[1] * 14 + [0.6]), 100)
    assert np.log(step.state.P).mean() == pytest.approx(0, abs=0.01)
    assert np.log(step.state.P).std() == pytest.approx(0.1, rel=0.05)


def test_a_fall_in_productivity_leaves_the_reference_points():
    model = prepare(simulated_table(), settings=LATE)
    _, step = first_step(model, hand_made(model, sigma_process=0), 100, **{PRODUCTIVITY: 0.5})
    assert pytest.approx(0.9) == step.state.P
    assert step.during["f_fmsy"] == pytest.approx(1)


def test_the_catch_at_recent_f_follows_the_stock():
    model = prepare(without_last_catch(), settings=LATE)
    dynamics = model.dynamics(hand_made(model, b_bmsy=[1] * 12 + [0.8, 1.2, 1]))
    assert dynamics.catch_at_recent_f(dynamics.start, 2) == pytest.approx(2 * 50 * 1.2 / 0.8)


def test_indices_are_observed_as_in_the_last_years_and_an_ended_one_is_not():
    table = simulated_table().assign(error=0.2, when=0.25)
    table.loc[6:, "cpue"] = np.nan
    indices = {"survey": {"se": "error", "timing": "when"}, "cpue": {}}
    model = prepare(table, settings={"indices": indices})
    dynamics, step = first_step(model, hand_made(model, 4000, sigma_process=0), 300)
    observed = dynamics.observe(step, np.random.default_rng(2), bias=2)
    assert observed.expected["survey"] == pytest.approx(2 * 0.3 * 500 * 0.6**0.25)
    assert set(observed.expected) == {"survey", "cpue"} and set(observed.values) == {"survey"}
    assert np.log(observed.values["survey"]).std() == pytest.approx(np.hypot(0.2, 0.15), rel=0.05)


def test_further_years_extend_the_table_and_can_be_read_again():
    indices = {"survey": {"se": "error", "timing": "when"}, "cpue": {}}
    model = prepare(without_last_catch(), settings={"indices": indices} | COD)
    longer, _ = carry_on(model, hand_made(model, 1), [60, 70], np.random.default_rng(1))
    assert longer.table["catch"].tolist()[-3:] == [50, 60, 70]
    assert longer.table["survey"][13] == model.table["survey"][13]
    # Stomachs are sampled every third year, so none are due.
    assert longer.table.columns[longer.table.iloc[-1].isna()].tolist() == ["eaten"]
    prepare(longer.table, settings=longer.settings.model_dump(exclude={"data"}, exclude_none=True))


def test_a_hindcast_takes_the_timing_of_the_year_itself():
    table = simulated_table().assign(when=[0.0] * 13 + [1.0])
    model = prepare(table, settings={"indices": {"survey": {"timing": "when"}}})
    peel = model.peel(2012)
    predicted = model.hindcast(peel, hand_made(peel, sigma_process=0), np.random.default_rng(1))
    assert predicted["survey"] == pytest.approx(0.3 * (600 - table["catch"][13]))


def test_draws_that_could_not_supply_a_catch_raise_a_caveat():
    model = prepare(simulated_table(), settings=LATE)
    emptied = hand_made(model, b_bmsy=[1] * 13 + [0.05, 0.001])
    assert "empty_stock" in [caveat.name for caveat in model.caveats(emptied)]
    assert "empty_stock" not in [caveat.name for caveat in model.caveats(hand_made(model))]
    with pytest.raises(InputError, match="too small to supply"):
        model.replicate(emptied, np.random.default_rng(1))
