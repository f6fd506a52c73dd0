"""The model's own doubts, and runs that lack the quantities of the basis b0."""

import numpy as np
import pytest
from support.variants_length import build, dated

from pandalus.models.draws import Quantity
from pandalus.models.length.results import HIGHEST_F
from pandalus.sampling.density import Density
from pandalus.sampling.render import build_program


def with_catches(model, catches):
    series = model.tables["series"].assign(catch=catches)
    return type(model)(model.settings, model.tables | {"series": series})


def sound(prior_draws, steepness=0.6, **settings):
    """A stock whose catches are fitted exactly."""
    model = dated(
        reference_points={"blim": 0.5, **settings.pop("reference_points", {})}, **settings
    )
    draws = prior_draws(model, 1, steepness=steepness, L50_f=17, M=0.6)
    return with_catches(model, model.observations(draws)[0].predicted[0]), draws


def doubts(model, draws):
    return {caveat.name: caveat.sentence for caveat in model.caveats(draws)}


def test_an_fmsy_that_leaves_few_eggs_is_a_doubt_only_where_it_is_the_basis(prior_draws):
    assert doubts(*sound(prior_draws)) == {}
    assert "of the unfished eggs" in doubts(*sound(prior_draws, 0.95))["fmsy"]
    assert doubts(*sound(prior_draws, 0.95, reference_points={"basis": "b0"})) == {}


def test_a_reference_point_at_the_end_of_its_search_or_missing_is_a_doubt(prior_draws):
    model, draws = sound(prior_draws)
    unbounded, missing = ({"Fmsy": Quantity(np.array([f]))} for f in (HIGHEST_F, np.nan))
    assert "end of its search range" in doubts(model, draws | unbounded)["fmsy"]
    assert list(doubts(model, draws | missing)) == ["no_reference_point"]


def test_a_catch_that_the_stock_did_not_give_is_a_doubt(prior_draws):
    model, draws = sound(prior_draws)
    last, early = (model.yearly_catch.to_numpy().copy() for _ in range(2))
    last[-1] *= 1.4
    early[3] = 11 * draws["biomass"].values[0, 3]
    assert "fitted catch of 2011" in doubts(with_catches(model, last), draws)["catch_misfit"]
    assert "less than a tenth" in doubts(with_catches(model, early), draws)["catch_misfit"]


@pytest.mark.parametrize("make", [build, dated])
def test_catches_after_the_last_survey_are_evidence_that_the_stock_was_there(make):
    frames = {"file": build().tables["series"][["year", "catch", "autumn"]].copy()}
    frames["file"].loc[2:, "autumn"] = np.nan
    model = make(frames)
    density = Density(build_program(model))
    start = model.initial_values(np.random.default_rng(1))
    empty = start | {"log_recruits": start["log_recruits"] - 10 * (np.arange(12) >= 2)}
    there, gone = (density.constrain(density.unconstrain(values)) for values in (start, empty))
    assert gone["biomass"][-2] < 0.1 * model.yearly_catch.iloc[-1] < there["biomass"][-2]
    assert gone["log_likelihood"] < there["log_likelihood"] - 30


def test_the_remedy_for_biased_samples_is_the_dated_form_unless_that_is_in_use():
    assert 'form = "dated"' in build().remedies["composition_bias"]
    assert 'form = "dated"' not in dated().remedies["composition_bias"]


def test_draws_without_the_basis_b0_give_a_status_and_gain_it_from_derive(prior_draws):
    model = build()
    draws = prior_draws(model, 3, beta_r=3.5)
    added = ["SSB0", "SSBtarget", "Ftarget", "Ytarget", "ssb_ssb0"]
    older = {name: q for name, q in draws.items() if name not in added}
    assert list(model.result_tables(older)[0].frame["basis"]) == ["msy", "f40"]
    assert len(model.notes(older)) == len(model.notes(draws)) - 1
    dynamics = model.dynamics(older)
    np.testing.assert_allclose(dynamics.stock(dynamics.start)["b_bmsy"], draws["b_bmsy"].at(2012))
    again = model.derive({name: q for name, q in draws.items() if q.role != "derived"})
    for name in added:
        np.testing.assert_array_equal(again[name].values, draws[name].values)


def test_a_blim_under_a_tenth_of_the_unfished_spawners_is_a_doubt_on_any_basis(prior_draws):
    model, draws = sound(prior_draws, reference_points={"blim": 0.2})
    share = 0.2 * draws["eggs_at_msy"].values[0]  # the dated form counts its eggs as spawners
    assert f"Blim is at {share:.1%}" in doubts(model, draws)["low_blim"]
    model, draws = sound(prior_draws, reference_points={"basis": "b0", "blim": 0.3})
    assert "Blim is at 9.0%" in doubts(model, draws)["low_blim"]
    del draws["process_error"]  # as in a run of release 0.2
    assert doubts(model, draws) == {}


def test_a_catchability_far_above_one_is_a_doubt_unless_the_index_is_relative(prior_draws):
    model, draws = sound(prior_draws)
    draws["q"].values[:, 0] = 11
    assert "q[autumn] is 11.0" in doubts(model, draws)["high_catchability"]
    relative = dated(indices={"autumn": {"q": "logflat()"}, "winter": {}})
    assert "high_catchability" not in doubts(relative, draws)


def test_a_misfitted_survey_names_the_weight_and_the_walk_where_there_are_samples():
    remedy = dated().remedies["runs_test"]
    assert "weight under [samples]" in remedy and 'M = "random_walk"' in remedy
    assert "runs_test" not in build().remedies


@pytest.mark.parametrize(
    ("given", "limits", "defaults"),
    [
        ({}, (0.3, 0.5), ("blim", "btrigger")),
        ({"basis": "b0"}, (0.5, 0.8), ("blim", "btrigger")),
        ({"basis": "b0", "btrigger": 0.4}, (0.4, 0.4), ("blim",)),
        ({"basis": "b0", "blim": 0.5, "btrigger": 0.8}, (0.5, 0.8), ()),
        ({"basis": "b0", "blim": 0.3, "btrigger": 0.9, "flim": 1.7}, (0.3, 0.9), ("blim",)),
    ],
)
def test_each_basis_has_its_own_limits_and_knows_which_were_defaults(given, limits, defaults):
    """The last case is a file that release 0.2 saved."""
    points = build(reference_points=given).settings.reference_points
    assert ((points.blim, points.btrigger), points.tied_to_basis) == (limits, defaults)
    assert type(points)(**points.model_dump()) == points
