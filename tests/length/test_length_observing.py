"""Observing a stepped stock, and adding what was observed to the model."""

import numpy as np
import pytest
from support.variants_length import VARIANTS

from pandalus.models.draws import select, yearly
from pandalus.models.drivers import drivers_in
from pandalus.models.simulation import year_rows

LAST_CATCH_UNKNOWN = (
    "kilotonnes_with_gaps",
    "effort_and_student_t",
    "m_walk_with_bins_and_weights",
)


def coming_year(model, draws, f=0.5, **options):
    dynamics, rng = model.dynamics(draws), np.random.default_rng(1)
    drivers = drivers_in(model.drivers, dynamics.first_year)
    catch = dynamics.catch_at_recent_f(dynamics.start, f, drivers)
    step = dynamics.step(dynamics.start, catch, drivers, rng)
    observed = dynamics.observe(step, rng, **options)
    return step, observed, year_rows(model, dynamics.first_year, observed, drivers), rng


@pytest.mark.parametrize("variant", [name for name in VARIANTS if name not in LAST_CATCH_UNKNOWN])
def test_the_extended_model_expects_what_was_observed(variant, prior_draws):
    model = VARIANTS[variant]()
    truth = prior_draws(model, 1)
    step, observed, rows, _ = coming_year(model, truth)
    assert step.during["f_max"] == pytest.approx(0.5 * truth["f_max"].values[:, -1], rel=0.05)
    longer = model.extend(rows)
    for name in ("f_max", "recruits"):
        values = np.column_stack([truth[name].values, step.during[name]])
        truth[name] = yearly(values, model.first_year)
    if walk := truth.get("M_deviation"):
        values = np.column_stack([walk.values, walk.values[:, -8:].mean(axis=1)])
        truth["M_deviation"] = yearly(values, model.first_year)
    before = {o.name: len(o.years) for o in model.observations(truth)}
    for source in longer.observations(truth):
        assert len(source.years) == before[source.name] + 1
        if source.name in observed.values:
            assert source.predicted[0, -1] == pytest.approx(observed.expected[source.name][0])
            assert source.observed[-1] == observed.values[source.name][0]
    assert longer.observations(truth)[0].predicted[0, -1] == pytest.approx(step.catch[0])
    assert longer.peel(model.last_year).tables["series"].equals(model.tables["series"])


def test_observations_scatter_as_the_likelihood_says(prior_draws):
    model = VARIANTS["errors_per_series"]()
    truth = prior_draws(model, 1)
    _, observed, _, _ = coming_year(model, select(truth, [0] * 3000))
    values, expected = observed.values, observed.expected
    assert np.log(values["autumn"] / expected["autumn"]).std() == pytest.approx(0.15, rel=0.05)
    sd = np.hypot(truth["sigma"].at("winter"), 0.2 * expected["winter"][0])
    upper = np.quantile(values["winter"] - expected["winter"], 0.8413)
    assert upper == pytest.approx(sd[0], rel=0.08)
    assert values["winter"].min() > 0


def test_the_random_numbers_do_not_depend_on_the_stock_and_no_catch_has_no_sample(prior_draws):
    model = VARIANTS["length_samples"]()
    draws = prior_draws(model, 2)
    _, fished, rows, rng = coming_year(model, draws)
    _, closed, closed_rows, same_rng = coming_year(model, draws, f=0)
    assert rng.random() == same_rng.random()
    assert rows["lengths"].groupby("source")["count"].sum().to_dict() == pytest.approx(
        {"fishery": 300, "winter": 300}
    )
    assert set(closed_rows["lengths"]["source"]) == {"winter"}
    biased = coming_year(model, draws, bias=2)[1]
    np.testing.assert_allclose(biased.expected["autumn"], 2 * fished.expected["autumn"])
    assert (closed.expected["autumn"] > fished.expected["autumn"]).all()


def test_a_sample_that_the_model_has_is_not_mixed_with_another():
    model = VARIANTS["length_samples"]()
    lengths = model.tables["lengths"]
    other = lengths[lengths["year"] == 2011].assign(length=lambda t: t["length"] + 0.5)
    assert len(model.extend({"lengths": other}).tables["lengths"]) == len(lengths)
