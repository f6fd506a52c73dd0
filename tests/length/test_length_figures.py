import numpy as np
import pytest
from support.variants_length import VARIANTS


@pytest.fixture(scope="module")
def drawn(prior_draws):
    model = VARIANTS["length_samples"]()
    draws = prior_draws(model, 1)
    return draws, {figure.name: figure.data for figure in model.figures(draws)}


def test_the_length_distribution_adds_up_to_the_biomass(drawn):
    draws, data = drawn
    totals = data["length_distribution"].groupby("year")["q50"].sum()
    np.testing.assert_allclose(totals, draws["biomass"].values[0])


def test_the_stock_recruit_curve_rises_from_the_origin_towards_k(drawn):
    draws, data = drawn
    points, curve = (rows for _, rows in data["stock_recruitment"].groupby(lambda i: i >= 12))
    np.testing.assert_allclose(points["q50"] * 1e9, draws["recruits"].values[0])
    np.testing.assert_allclose(points["spawners"], draws["spawning_biomass"].values[0, :-1])
    assert curve["q50"].iloc[0] == 0 and curve["q50"].is_monotonic_increasing
    assert curve["q50"].iloc[-1] * 1e9 < draws["K"].values[0]


def test_each_sampled_source_has_its_fit_and_each_curve_its_panel(drawn):
    data = drawn[1]
    assert list(data["selectivity"]["panel"].unique()) == ["fishery", "autumn", "winter"]
    assert list(data["length_residuals"]["source"].unique()) == ["fishery", "winter"]
    shares = data["length_fit_index_2"].groupby("year")[["observed", "q50"]].sum()
    assert list(shares.index) == [2009, 2010, 2011]
    np.testing.assert_allclose(shares, 1)
