"""Bins and weights of length samples, and M as a random walk."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.variants_length import VARIANTS, dated, simulated_frames

import pandalus
from pandalus.api.fitting import prepare
from pandalus.errors import InputError
from pandalus.inputs.assessment import assessment_text
from pandalus.inputs.writing import csv_text
from pandalus.models.compositions import francis_weights
from pandalus.models.drivers import NO_DRIVERS
from pandalus.models.length.model import LengthModel
from pandalus.models.length.results import reference_points

FINE = [17.5, 18.5, 19.5]
COUNTS = 60


def read(samples, columns=None, **settings):
    """A model of 1 mm classes from 4 to 32 mm. `samples` has each year's lengths."""
    rows = [(2005 + i, length, COUNTS) for i, sample in enumerate(samples) for length in sample]
    table = pd.DataFrame(rows, columns=["year", "length", "count"]).assign(**columns or {})
    return dated({**simulated_frames(), "lengths": table}, classes={}, samples=settings)


def wide_bins(model):
    """For each sample, the edges of its bins of several classes."""
    spans = (
        [4 + np.flatnonzero(row == number) for number in np.unique(row)]
        for row in model.gears[0].samples.bins
    )
    return [[(s[0], s[-1] + 1) for s in sample if len(s) > 1] for sample in spans]


def saved_and_read(model, folder, edit=str):
    (folder / "data").mkdir()
    for name, table in model.tables.items():
        (folder / "data" / f"{name}.csv").write_text(csv_text(table), encoding="utf-8")
    (folder / "run.toml").write_text(edit(assessment_text(model.settings)), encoding="utf-8")
    return prepare(folder / "run.toml")


@pytest.mark.parametrize(
    ("samples", "settings", "expected"),
    [
        ([[12.5, *FINE], FINE], {}, [[], []]),
        ([[*FINE, 21, 23, 27]], {}, [[(20, 22), (22, 24), (26, 28)]]),
        ([[13, 15, 16.5, *FINE]], {}, [[(12, 14), (14, 16)]]),
        ([FINE, [17, 19, 21]], {}, [[], [(16, 18), (18, 20), (20, 22)]]),
        ([["<17", *FINE, "20+"], [*FINE, 20.5, ">=21"]], {}, [[(4, 17), (20, 32)], [(21, 32)]]),
        ([[15, 17, 19, "21+"]], {}, [[(14, 16), (16, 18), (18, 20), (20, 32)]]),
        ([["≤17", 18, 19, 20]], {}, [[(4, 18)]]),
        ([[*FINE, 20]], {"plus_group": 20}, [[(20, 32)]]),
        ([[16.5, *FINE]], {"minus_group": {"fishery": 18}}, [[(4, 18)]]),
        ([[18, 19, 20, 23]], {"edges": [18, 19, 20, 23]}, [[(20, 23), (23, 32)]]),
    ],
)
def test_bins_are_read_as_they_were_sampled(samples, settings, expected, tmp_path):
    model = read(samples, **settings)
    assert wide_bins(model) == expected
    np.testing.assert_equal(saved_and_read(model, tmp_path).stan_data(), model.stan_data())


def test_columns_state_the_bins():
    columns = {"bin_lower": [None, 18, 21], "bin_upper": [18, 21, None]}
    assert wide_bins(read([[15, 19, 25]], columns)) == [[(4, 18), (18, 21), (21, 32)]]


@pytest.mark.parametrize(
    ("sample", "settings", "words"),
    [
        ([*FINE, 21.5, 24.5, 27.5], {}, "do not show how wide.*edges"),
        ([*FINE, 20], {}, "do not show how wide.*plus_group"),
        ([16, 19, 22], {}, "14.5 to 17.5 mm, which would split"),
        (FINE, {"weight": {"autumn": 0.5}}, "samples.weight.*'autumn' has no length samples"),
        (FINE, {"weight": 0}, 'samples.weight.*above zero or "francis"'),
    ],
)
def test_unknown_bins_and_bad_weights_are_refused(sample, settings, words):
    with pytest.raises(InputError, match=words):
        read([sample], **settings)


def test_a_heaped_last_class_is_pointed_out(caplog):
    read([[*FINE, "20+"]])
    assert "plus_group" not in caplog.text
    read([FINE])
    assert "set plus_group = 19 under [samples]" in caplog.text


def test_years_that_may_have_wider_bins_on_the_same_grid_are_pointed_out(caplog):
    whole, gapped = list(np.arange(17.5, 26)), [*FINE, 21.5, 24.5]
    assert wide_bins(read([whole, gapped, gapped])) == [[], [], []]
    assert "In 2 years from 2006," in caplog.text


def test_a_run_of_an_earlier_release_keeps_the_classes_that_it_was_fitted_in(tmp_path, caplog):
    model = read([[*FINE, 21, 23]])
    tables = model.tables | {"lengths": model.tables["lengths"].iloc[:, :4]}
    old = LengthModel(model.settings, tables)
    again = saved_and_read(old, tmp_path, lambda text: text.replace("[data.confirmed]", ""))
    assert wide_bins(again) == [[]]
    assert "fit the original tables again" in caplog.text


def test_the_likelihood_is_that_of_the_weighted_counts_in_their_own_bins(prior_draws):
    model = read([[*FINE, 21, "22+"]], weight=0.1)
    draws = prior_draws(model, 1)
    samples = model.observations(draws)[1]
    shares = samples.expected[0].shares
    binned = [*shares[13:16], shares[16:18].sum(), shares[18:].sum(), shares[:13].sum()]
    alpha = draws["concentration_fishery"].values[0] * np.array(binned)
    expected = stats.dirichlet_multinomial.logpmf([6] * 5 + [0], alpha, 30)
    assert samples.log_likelihood[0, 0] == pytest.approx(expected)
    assert samples.observed[0, 18:] == pytest.approx(0.2 / 10)
    assert samples.fitted[0, 18:] == pytest.approx(binned[4] / 10)


def test_francis_finds_the_weight_of_samples_that_are_as_noisy_as_fewer_animals(prior_draws):
    """Samples of 300 are simulated as 30 animals. An estimate from 240 has an SE of 9%."""
    frames = simulated_frames(["fishery"])
    model = dated(frames, samples={"weight": 0.1}, catch={"concentration": 1e7})
    draws, rng = prior_draws(model, 1), np.random.default_rng(1)
    weights = [francis_weights(model.replicate(draws, rng), draws)["fishery"] for _ in range(40)]
    assert stats.hmean(weights) == pytest.approx(0.1, rel=0.27)


def test_francis_refits_once_and_the_saved_run_keeps_its_weights(prior_draws):
    model = dated(samples={"weight": "francis"})
    draws, pilots = prior_draws(model, 2), []
    weighted = model.reweighted(lambda m: pilots.append(m) or draws)
    assert weighted.reweighted(pilots.append) is weighted and pilots == [model]
    weight = min(francis_weights(model, draws)["fishery"], 1)
    assert weight < 1
    assert weighted.peel(2008).stan_data()["sample_size_catch"] == pytest.approx(300 * weight)
    assert weighted.result_tables(draws)[1].frame["weight"][0] == weight


@pytest.mark.parametrize(("choice", "years"), [("recent", 3), ("long_term", 12)])
def test_reference_points_and_projections_take_the_chosen_mean_of_m(prior_draws, choice, years):
    """They must be those of a stock whose M is constant at that mean."""
    chosen = {"M": choice, "recent_years": 3}
    model = dated(population={"M": "random_walk"}, projection=chosen, reference_points=chosen)
    draws = prior_draws(model, 3)
    mean = stats.gmean(draws["yearly_M"].values[:, -years:], axis=1)
    constant = replace(model.history(draws).population, M=mean[:, None])
    dynamics = model.dynamics(draws)
    year, _ = dynamics._begin(dynamics.start, NO_DRIVERS, 0.0)
    np.testing.assert_allclose(year.M[:, 0], mean)
    np.testing.assert_allclose(draws["SSB0"].values, reference_points(constant, 0.3)["SSB0"])
    assert f"mean M of {2012 - years} to 2011" in " ".join(dynamics.assumptions)


def test_a_year_with_a_survey_but_no_catch_keeps_its_fitted_m(prior_draws):
    model = VARIANTS["m_walk_with_bins_and_weights"]()
    draws = prior_draws(model, 2)
    dynamics = model.dynamics(draws)
    catch = model.history(draws).year(2011).catch()
    step = dynamics.step(dynamics.start, catch, NO_DRIVERS, np.random.default_rng(1))
    np.testing.assert_allclose(step.state.numbers, draws["numbers"].at(2012), rtol=1e-4)


def test_rebase_moves_only_the_limits_that_were_defaults():
    settings = {"classes": {"width": 2}, "reference_points": {"btrigger": 0.9}}
    sampling = {"engine": "embedded", "chains": 1, "draws": 10, "prior_only": True}
    run = pandalus.fit(
        simulated_frames(), model="length", settings=settings | {"sampling": sampling}
    )
    on_b0 = pandalus.rebase(run, {"basis": "b0"})
    back = pandalus.rebase(on_b0, {"basis": "msy"})
    limits = [r.settings.reference_points for r in (run, on_b0, back)]
    assert [(p.blim, p.btrigger) for p in limits] == [(0.3, 0.9), (0.5, 0.9), (0.3, 0.9)]
