"""Whole fits: against an independent long run, and against a simulated truth."""

import numpy as np
import pytest
from support.agreement import disagreements
from support.variants_length import LOGNORMAL, WIDE_PRIORS, design, simulate

import pandalus
from pandalus.models.draws import draws_of
from pandalus.runs.run import fit_model

pytestmark = pytest.mark.slow


def papers_fit(outside_data, seed):
    table = outside_data / "skagerrak_2013" / "data.csv"
    return pandalus.fit(table, model="length", engine="embedded", seed=seed, report=False)


@pytest.fixture(scope="module")
def papers_run(outside_data):
    return papers_fit(outside_data, 1)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5])
def test_the_papers_data_give_the_reference_posterior(seed, papers_run, outside_data):
    run = papers_run if seed == 1 else papers_fit(outside_data, seed)
    assert run.convergence.converged
    assert run.convergence.divergent_fraction < 0.005
    assert disagreements(run, outside_data / "skagerrak_2013" / "posterior.csv") == []


def test_the_papers_data_give_the_reference_points_of_the_long_run(papers_run):
    medians = papers_run.parameters.set_index("parameter")["q50"]
    expected = {"Fmsy": 1.71, "MSY": 21e3, "Bmsy": 21e3, "B0": 67e3, "F40": 0.56}
    assert medians[list(expected)].to_dict() == pytest.approx(expected, rel=0.06)
    risks = papers_run.tables["status_by_basis"]["p_below_b"][:2]
    assert list(risks) == pytest.approx([0.39, 0.92], abs=0.04)
    assert papers_run.status["p_below_bmsy"].iloc[-1] == pytest.approx(risks[0])
    doubts = {c.name: c.sentence for c in papers_run.model.caveats(papers_run.quantities)}
    assert "of the unfished eggs" in doubts["fmsy"]
    assert "fitted catch of 2012" in doubts["catch_misfit"]


def short_fit_of_skagerrak_2025(outside_data, form):
    file = outside_data / "assessed" / "pra-skagerrak-2025" / f"assessment_{form}.toml"
    run = pandalus.fit(file, engine="embedded", draws=200, report=False)
    checks = pandalus.check(run, peels=0).summary
    return run, set(checks["verdict"][checks["check"] == "composition_bias"])


def test_the_dated_form_fits_the_samples_of_skagerrak_and_finds_it_depleted(outside_data):
    run, verdicts = short_fit_of_skagerrak_2025(outside_data, "dated")
    survey = next(source for source in run.observations if source.name == "survey lengths")
    young = (survey.lengths > 10) & (survey.lengths < 13)
    assert run.convergence.fit_for_advice and verdicts == {"pass"}
    assert abs((survey.fitted - survey.observed)[:, young].sum(axis=1).mean()) < 0.04
    assert 24 < np.median(run.draws("Linf")) < 28
    assert 0.10 < run.draws("ssb_ssb0")[2025].median() < 0.26


def test_the_papers_form_misses_those_samples(outside_data):
    assert "fail" in short_fit_of_skagerrak_2025(outside_data, "length")[1]


def test_length_samples_narrow_growth_and_selectivity_around_the_truth():
    """The truth is about one prior SD from each prior's centre."""
    truth = {"Linf": 25, "k": 0.55, "sigma_Linf": 1.1, "L50_f": 20.5, "beta_f": 0.8}
    truth |= {"L50[survey]": 18, "spread[survey]": 2.5}
    settings = {
        "priors": WIDE_PRIORS,
        "catch": LOGNORMAL,
        "indices": {"survey": {**LOGNORMAL, "timing": 0.4, "selectivity": "own"}},
        "sampling": {"engine": "embedded", "draws": 300},
    }
    years, noise = range(2000, 2015), {"concentration_fishery": 150, "concentration[survey]": 150}
    sampled = design(settings, years, {"fishery": 500, "survey": 500})
    sampled, _ = simulate(sampled, np.random.default_rng(1), truth | noise)
    bare = type(sampled)(design(settings, years).settings, {"series": sampled.tables["series"]})
    with_samples, without = (fit_model(model).quantities for model in (sampled, bare))
    for p in (p for p in sampled.parameters if p.label in truth):
        narrow, wide = (np.log(draws_of(p, draws)) for draws in (with_samples, without))
        assert narrow.std() < 0.4 * wide.std(), p.label
        assert abs(narrow.mean() - np.log(truth[p.label])) < 3.5 * narrow.std(), p.label
