"""Simulated data: further years, and the fitted years anew."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.variants_sex_structured import VARIANTS, scattered_draws, simulated_tables, small_model

from pandalus.models.draws import select
from pandalus.models.observations import Samples, Series
from pandalus.models.simulation import carry_on


def read_again(model):
    return small_model(model.settings, model.input_tables)


@pytest.fixture(scope="module")
def fitted():
    model = small_model()
    return model, scattered_draws(model, 3)


@pytest.mark.parametrize("name", VARIANTS)
def test_further_years_make_tables_that_are_read_and_peel_back(name):
    model = VARIANTS[name]()
    truth = scattered_draws(model, 1)
    longer, _ = carry_on(model, truth, [2e8, 0, 3e8], np.random.default_rng(1))
    first = model.last_catch_year + 1
    np.testing.assert_allclose(longer.yearly_catch.loc[first:], [2e8, 0, 3e8], rtol=0.4)
    assert not np.isnan(longer.data.survey).any()
    np.testing.assert_array_equal(read_again(longer).data.catch, longer.data.catch)
    np.testing.assert_equal(*(m.peel(first - 1).stan_data() for m in (longer, model)))


def test_the_survey_scatters_by_its_cv_whatever_the_catch(fitted):
    dynamics = fitted[0].dynamics(select(fitted[1], [0] * 2000))
    errors = []
    for catch, bias in [(0.0, 1.0), (5e8, 1.0), (5e8, 2.0)]:
        rng = np.random.default_rng(1)
        step = dynamics.step(dynamics.start, np.full(2000, catch), {}, rng)
        seen = dynamics.observe(step, rng, bias)
        errors.append(seen.values["survey_female"] / (bias * step.expect.args[0].females_surveyed))
    np.testing.assert_allclose(errors[1:], [errors[0]] * 2)
    assert stats.kstest(errors[0], stats.gamma(100, scale=0.01).cdf).pvalue > 0.01
    rows = seen.rows(7)["survey"].set_index("stage")["number"]
    assert rows["female"] == seen.values["survey_female"][7]
    pd.testing.assert_frame_equal(seen.rows(7)["lengths"], seen.rows(7)["lengths"])


def test_the_effort_that_is_recorded_gives_the_catch(fitted):
    dynamics = fitted[0].dynamics(fitted[1])
    step = dynamics.step(dynamics.start, np.full(3, 4e8), {}, np.random.default_rng(1))
    effort = dynamics.observe(step, np.random.default_rng(2)).rows(1)["effort"]["effort"]
    again = dynamics.fish(dynamics.start, None, effort.to_numpy(), {}, np.random.default_rng(1))
    assert again.catch[1] == pytest.approx(4e8)


def test_a_source_that_has_ended_is_not_collected():
    tables = simulated_tables()
    tables["survey"] = tables["survey"].query("stage == 'female' or year == 2000")
    tables["lengths"] = tables["lengths"].query("season != 'fall' or year == 2000")
    model, rng = small_model(tables=tables), np.random.default_rng(1)
    dynamics = model.dynamics(scattered_draws(model, 1))
    seen = dynamics.observe(dynamics.step(dynamics.start, np.array([1e8]), {}, rng), rng)
    assert (len(seen.expected), list(seen.values)) == (2, ["survey_female"])
    assert set(seen.rows(0)["lengths"]["season"]) == {"spring", "summer"}


def test_a_replicate_keeps_the_gaps_and_scatters_as_the_likelihood_says():
    tables = simulated_tables(30)
    tables["catch"].loc[tables["catch"]["year"] == 2003, "number"] = np.nan
    tables["survey"] = tables["survey"].drop(index=4)
    model = small_model(tables=tables)
    truth = scattered_draws(model, 1)
    rng = np.random.default_rng(1)
    again = read_again(model.replicate(truth, rng))
    for name in ("catch", "survey"):
        np.testing.assert_array_equal(*(np.isnan(getattr(m.data, name)) for m in (model, again)))
    sources = again.observations(truth)
    below = np.hstack([s.below[0] for s in sources if isinstance(s, Series)])
    assert stats.kstest(below, "uniform").pvalue > 0.01
    samples = [s for s in sources if isinstance(s, Samples)]
    assert [s.source for s in samples] == ["fishery"] * 3 + ["survey"]
    # One replicate has too few classes for a firm mean, so twenty are pooled.
    pearson = {s.name: [] for s in samples}
    for _ in range(20):
        for s in model.replicate(truth, rng).observations(truth):
            if isinstance(s, Samples):
                variance = s.fitted * (1 - s.fitted) / s.effective_size[:, None]
                pearson[s.name] += list(((s.observed - s.fitted) ** 2 / variance)[s.fitted > 0.02])
    means = [np.mean(values) for values in pearson.values()]
    assert means == pytest.approx([1] * 4, abs=0.1)
