"""Whole fits: the example, a bare table, and simulated stocks."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.variants_budget import VARIANTS, bare, barents_numbers

import pandalus
from pandalus.api.fitting import prepare
from pandalus.models.draws import select
from pandalus.runs.run import fit_model

SCRIPTS = Path(__file__).parents[2] / "scripts"


def quickly(model):
    sampling = model.settings.sampling.replace(engine="embedded", chains=2, draws=60)
    return fit_model(type(model)(model.settings.replace(sampling=sampling), model.tables))


@pytest.fixture(scope="module")
def example():
    return pandalus.fit("barents", engine="embedded")


@pytest.fixture(scope="module")
def gappy():
    return quickly(VARIANTS["gaps_and_zeros"]())


@pytest.mark.slow
def test_the_example_converges_and_agrees_with_the_arithmetic(example):
    assert example.info["converged"]
    assert example.info["divergent_fraction"] == 0
    biomass = example.tables["budget"].query("quantity == 'adult_biomass'").set_index("year")
    assert biomass.index[-1] == 2005
    np.testing.assert_allclose(biomass["q50"][:-1], biomass["arithmetic"][:-1], rtol=0.05)


@pytest.mark.slow
def test_every_draw_balances(example):
    d = {name: example.draws(name) for name in example.tables["budget"]["quantity"].unique()}
    stock = d["juvenile_biomass"] + d["adult_biomass"]
    left = d["juvenile_feeding"] + d["adult_feeding"] - d["yield"]
    left -= d["juvenile_predation"] + d["adult_predation"] + example.draws("b").to_numpy() * stock
    change = stock.shift(-1, axis=1) - stock
    np.testing.assert_allclose(left.loc[:, :2003], change.loc[:, :2003], atol=1e-9, equal_nan=False)


@pytest.mark.slow
def test_the_rates_echo_their_priors_and_the_run_says_so(example):
    b = np.log(example.draws("b")["b"])
    assert (b.mean(), b.std()) == pytest.approx((np.log(0.46), 0.2), abs=0.02)
    text = " ".join(example.summary())
    assert "Assumed, with a prior: tau, b, p2_juvenile and yield_ratio" in text
    assert "little to the prior of rho_mortality." in text
    assert "Missing" not in text


@pytest.mark.slow
def test_the_script_prints_our_figures_beside_the_papers(example):
    table = runpy.run_path(str(SCRIPTS / "budget.py"))["beside_the_paper"](example.tables)
    np.testing.assert_allclose(table["pandalus"], table["paper"], rtol=0.05, atol=0.03)


@pytest.mark.slow
def test_simulated_year_classes_are_recovered():
    study = runpy.run_path(str(SCRIPTS / "studies" / "budget_recovery.py"))
    scores = []
    for seed in range(4):
        table, truth = study["simulate"](seed)
        run = pandalus.fit(table, model="budget", engine="embedded", seed=seed)
        assert run.info["converged"]
        scores.append(study["score"](run, truth))
    mean = pd.DataFrame(scores).mean()
    assert mean["year_class_strength correlation"] > 0.75
    assert (mean.filter(like="coverage") > 0.75).all()


def test_without_rates_it_gives_the_rest_and_names_what_is_missing(gappy):
    text = " ".join(gappy.summary())
    for named in ("b (under", "p2_juvenile (under", "the yield (", "missing in 1997", "is zero"):
        assert named in text
    assert {"adult_feeding", "recruiting_biomass"} <= set(gappy.quantities)
    assert not {"adult_predation", "juvenile_feeding", "yield"} & set(gappy.quantities)
    with pytest.raises(pandalus.InputError, match="no catch advice"):
        gappy.model.dynamics(gappy.quantities)


def test_a_missing_year_is_filled_in_with_less_certainty(gappy):
    spread = np.log(gappy.draws("adult_biomass")).std()
    assert spread[1997] > 2 * spread[1996]
    for series in gappy.observations:
        assert 1997 not in series.years
        assert np.isfinite(series.log_likelihood).all()


def test_a_saved_run_reads_back_the_same(gappy, tmp_path):
    gappy.save(tmp_path / "run")
    again = pandalus.load(tmp_path / "run")
    assert again.model.settings == gappy.model.settings
    for name, table in gappy.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table)
    saved = pd.read_csv(tmp_path / "run" / "year_classes.csv", dtype=str)
    assert saved.iloc[0].to_dict().items() > {"quantity": "log_index", "year": "1990"}.items()
    assert list(saved) == ["quantity", "group", "year", "value"]


def test_a_hindcast_is_the_peels_next_year(gappy):
    rng, model = np.random.default_rng(1), VARIANTS["bare_table"]()
    peel = quickly(model.peel(2002))
    ahead = model.hindcast(peel.model, peel.quantities, rng)
    assert list(ahead) == [s.name for s in peel.observations if s.is_index]
    np.testing.assert_allclose(ahead["group_5"], peel.draws("recruits")[2003])
    assert gappy.model.hindcast(gappy.model.peel(1996), {}, rng) == {}


def test_a_negative_flow_is_reported_and_not_clipped():
    run = quickly(VARIANTS["annual_accounting"]())
    feeding = run.tables["budget"].query("quantity == 'adult_feeding' and arithmetic < 0")
    assert f"adult feeding in {feeding['year'].iloc[0]}" in " ".join(run.summary())


def test_priors_alone_know_nothing_of_the_years():
    settings = {"sampling": {"prior_only": True}}
    run = pandalus.fit(
        barents_numbers(), model="budget", settings=settings, engine="embedded", draws=150
    )
    assert np.log(run.draws("N50")).std().min() > 2.5
    assert run.draws("sigma_index").median().between(0.22, 0.4).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("error::plotnine.exceptions.PlotnineWarning")
def test_every_figure_draws_with_gaps_in_the_data(gappy, tmp_path):
    figures = gappy.model.figures(gappy.quantities)
    assert len(figures) == 6
    for figure in figures:
        figure.plot().save(tmp_path / "figure.png", dpi=30, verbose=False)


def test_a_class_that_both_parts_fit_is_one_observation(gappy):
    names = [series.name for series in gappy.observations]
    assert "group_5" in names and "adults_21.5_mm" not in names
    assert sum(len(series.years) for series in gappy.observations) == 14 * (5 + 6)
    model = gappy.model
    later = model.settings.year_classes.replace(groups={**model.survey.groups, "5": (20, 21)})
    apart = type(model)(model.settings.replace(year_classes=later), model.tables)
    assert "adults_21.5_mm" in [series.name for series in apart.observations(gappy.quantities)]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, []),
        ({"adults": {"lengths": [21, 25]}}, ["adults_left_out"]),
        ({"priors": {"b": 0.46, "yield_ratio": 5}}, ["negative_flows"]),
    ],
)
def test_caveats(settings, expected):
    numbers = barents_numbers()
    numbers.loc[numbers["carapace_mm"] == 25.5, "numbers_millions"] *= 3
    assert [caveat.name for caveat in bare(numbers, **settings).caveats({})] == expected


@pytest.mark.parametrize("column", ["scale", "adult_biomass"])
def test_a_replicate_scatters_about_its_draw_and_can_be_read(gappy, column):
    numbers = gappy.model.tables["numbers"]
    yearly = pd.DataFrame({"year": range(1990, 2005), column: np.linspace(2, 9, 15)})
    model = bare(numbers, yearly)
    drawn = model.replicate(gappy.quantities, np.random.default_rng(1))
    again = prepare(drawn.input_tables, settings=drawn.settings, model="budget")
    np.testing.assert_allclose(again.survey.scale, model.survey.scale)
    assert list(again.survey.years[~again.survey.surveyed]) == [1997]
    truth = select(gappy.quantities, [0])
    below = np.hstack([s.below[0] for s in again.observations(truth) if s.name != "group_5"])
    assert stats.kstest(below, "uniform").pvalue > 0.01
