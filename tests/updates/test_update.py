"""The yearly update, on small fits and on runs that earlier releases saved."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import jobs

import pandalus
from pandalus.api.fitting import fit_assessment
from pandalus.batches.workers import Workers
from pandalus.cli.main import main
from pandalus.errors import InputError
from pandalus.models.loading import open_assessment
from pandalus.report import page

SMALL = {"engine": "embedded", "chains": 2, "draws": 150, "report": False}
update = partial(pandalus.update, report=False)
FILE = 'model = "surplus"\ndata.file = "stock.csv"\n'


def stock(last):
    """A made-up stock that is fished down, with a survey at the start of each year."""
    catch = [4, 6, 9, 12, 14, 14, 13, 12, 10, 9, 8, 8, 7, 7, 7, 7]
    survey = [98, 104, 91, 88, 74, 70, 58, 55, 47, 50, 46, 51, 49, 55, 54, 60]
    cpue = [2.1, 1.9, 1.9, 1.6, 1.6, 1.3, 1.2, 1, 1, 0.9, 1, 0.9, 1.1, 1, 1.2, 1.2]
    table = {"year": range(2000, 2016), "catch": catch, "survey": survey, "cpue": cpue}
    return pd.DataFrame(table, dtype=float).astype({"year": int}).query("year <= @last").copy()


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return pandalus.fit(stock(2012), out=tmp_path_factory.mktemp("first"), **SMALL)


@pytest.fixture
def no_fits(monkeypatch):
    monkeypatch.setattr("pandalus.runs.run.sample_posterior", lambda *_: 1 / 0)


@pytest.fixture
def report(monkeypatch):
    monkeypatch.setattr(page, "draw_all", lambda figures: [b"" for figure in figures])
    return lambda run: pandalus.write_report(run).read_text(encoding="utf-8")


def steps(run):
    return list(run.bridge["steps"]["step"].unique())


def as_file(folder, table, text=""):
    table.to_csv(folder / "stock.csv", index=False)
    (folder / "stock.toml").write_text(FILE + text)
    return folder / "stock.toml"


def test_it_lists_the_changes_keeps_the_priors_and_goes_in_steps(first, tmp_path, report):
    table = stock(2013)
    table.loc[3, "catch"], table.loc[13, "survey"] = 11.5, 15
    update(first.folder, table, out=tmp_path / "new")
    run = pandalus.load(tmp_path / "new")
    assert run.bridge["changes"].fillna(0).to_numpy().tolist() == [
        ["series", 2003, "catch", 12, 11.5],
        ["series", 2013, "catch", 0, 7],
        ["series", 2013, "survey", 0, 15],
        ["series", 2013, "cpue", 0, 1],
    ]
    assert run.settings.priors == first.settings.priors
    assert steps(run) == ["previous", "revised data", "new catch", "new survey", "new cpue"]
    by_step = run.bridge["steps"].set_index(["step", "quantity"]).sort_index()
    for step, fitted in (("previous", first), ("new cpue", run)):
        medians = fitted.draws("b_bmsy").median()
        np.testing.assert_allclose(by_step.loc[step, "b_bmsy"]["q50"], medians)
        advice = pandalus.advise(fitted, rule="ices", save=False).options.iloc[0]
        (ours,) = by_step.loc[[(step, "advice")]].itertuples()
        assert (ours.year, ours.q50) == pytest.approx((advice["year"], advice["catch"]))
    said = " ".join(run.update_sentences)
    assert "'new survey' moved it most, down" in run.update_sentences[0]
    assert "survey of 2013, at 15.0, fell below" in said and "at 1.00, fell inside" in said
    html = report(run)
    assert html.index("fell below") < html.index("<h2>Status") and "assessment_history" in html


def test_the_forecast_has_the_observation_error_and_follows_a_rescaled_index(first):
    table = stock(2013).assign(cpue=lambda t: 100 * t["cpue"])
    forecast = update(first, table, draws=20).bridge["forecast"].set_index("series")
    # An index at the start of 2013 sees a stock that the first run has already estimated.
    stock_then = first.draws("b_bmsy")[2013].to_numpy()
    for index, scale in zip(first.observations, (1, 100), strict=True):
        level = index.predicted[:, -1] / first.draws("b_bmsy")[2012].to_numpy()
        noise = (
            np.random.default_rng(1).normal(size=(200, 1))
            * first.draws("sigma")[index.name].to_numpy()
        )
        expected = np.quantile(scale * level * stock_then * np.exp(noise), [0.05, 0.5, 0.95])
        np.testing.assert_allclose(forecast.loc[index.name][-3:], expected, rtol=0.08)


def test_an_index_that_comes_a_year_late_is_forecast_too():
    late = stock(2012)
    late.loc[12, "cpue"] = np.nan
    run = update(pandalus.fit(late, **SMALL), stock(2012), draws=20)
    assert steps(run) == ["previous", "new cpue"]
    (row,) = run.bridge["forecast"].itertuples()
    assert row.year == 2012 and 0.5 < row.q05 < row.observed < row.q95 < 2


def test_a_shift_within_monte_carlo_error_is_no_change(first):
    table = stock(2012)
    table.loc[0, "catch"] += 1e-4
    sentences = update(first, table, seed=2).update_sentences[:3]
    assert all("Monte Carlo error" in s and "moved" not in s for s in sentences), sentences


def test_with_no_change_nothing_is_fitted(first, tmp_path, no_fits, capsys):
    file = as_file(tmp_path, stock(2012))
    assert main(
        ["update", str(first.folder), str(file), "--out", str(tmp_path / "new"), "--no-report"]
    ) in (0, 3)
    assert "nothing was fitted" in capsys.readouterr().out
    run = pandalus.load(tmp_path / "new")
    assert run.bridge["changes"].empty and run.bridge["history"].empty
    pd.testing.assert_frame_equal(run.status, first.status, rtol=1e-5)


def test_another_rule_changes_the_advice_without_a_fit(first, tmp_path, no_fits):
    run = update(first, as_file(tmp_path, stock(2012), "advice.basis = 'nafo'"))
    assert steps(run) == ["previous", "settings"]
    assert "by the rule 'nafo'" in run.update_sentences[2]


def test_last_years_tac_is_not_carried_into_this_year(first, tmp_path, no_fits, caplog):
    file = as_file(tmp_path, stock(2012), "advice = { basis = 'dfo', previous_tac = 9 }")
    assert update(update(first, file), stock(2012)).settings.advice == {"basis": "dfo"}
    assert "previous_tac" in caplog.text


def test_a_file_changes_what_it_states_and_can_be_taken_as_it_stands(first, tmp_path, caplog):
    file = as_file(tmp_path, stock(2013), "reference_points.blim = 0.4\n[indices.survey]")
    kept = update(first, file, draws=20)
    assert steps(kept) == ["previous", "new catch", "new survey", "settings"]
    assert list(kept.settings.indices) == ["survey"] and kept.settings.reference_points.blim == 0.4
    assert kept.settings.priors == first.settings.priors and "priors.f_fmsy" in caplog.text
    anew = update(first, file, draws=20, new_defaults=True)
    assert steps(anew)[-1] == "new defaults" and list(anew.settings.priors.f_fmsy) == ["2000-2013"]


def test_a_chain_keeps_its_history_through_saving_and_rebasing(first, tmp_path):
    runs = [first]
    for year in (2013, 2014, 2015):
        update(runs[-1], stock(year), out=tmp_path / str(year), draws=30)
        runs.append(pandalus.load(tmp_path / str(year)))
    history = runs[-1].bridge["history"].set_index(["assessment_year", "quantity"]).sort_index()
    assert list(history.index.levels[0]) == [2012, 2013, 2014]
    for year, run in zip((2012, 2013, 2014), runs, strict=False):
        np.testing.assert_allclose(history.loc[year, "f_fmsy"]["q50"], run.draws("f_fmsy").median())
        assert history.loc[[(year, "advice")]]["year"].tolist() == [year + 1]
    rebased = pandalus.rebase(runs[-1], {"blim": 0.4})
    assert list(rebased.bridge) == ["history"] and not rebased.update_sentences
    plain = pandalus.fit(stock(2015), out=tmp_path / "2015", overwrite=True, **SMALL)
    assert not pandalus.load(plain.folder).bridge


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (stock(2011), "whole series"),
        (stock(2015).tail(3), "whole series|no catch above zero"),
        (stock(2013).assign(catch=lambda t: 1000 * t["catch"]), "another unit"),
        (stock(2013).drop(columns="cpue"), "cpue"),
    ],
)
def test_data_that_do_not_continue_the_run_are_refused(first, no_fits, table, message):
    with pytest.raises(InputError, match=message):
        update(first, table)


def test_an_assessment_with_variants_is_updated_and_resumes(tmp_path, report, request):
    text = "sampling = {engine = 'embedded', chains = 2, draws = 30}\n"
    text += "variants.fox.production.shape = 'fox'"

    def assess(year, previous=None):
        given = open_assessment(as_file(tmp_path, stock(year), text))
        return fit_assessment(given, tmp_path / str(year), Workers(jobs.Here()), False, previous)

    old = assess(2012)
    new = assess(2013, old["base"])
    assert new["fox"].settings.priors == old["fox"].settings.priors
    html = report(new["base"])
    assert "production.shape" in html and "Advice for 2014" in html
    request.getfixturevalue("no_fits")
    assert assess(2013, old["base"])["base"].update_sentences == new["base"].update_sentences


@pytest.mark.parametrize(
    ("release", "name"),
    [
        *[("0.1", "surplus"), ("0.2", "surplus-predator"), ("0.1", "length")],
        pytest.param("0.2", "sex-structured", marks=pytest.mark.slow),
    ],
)
def test_a_released_run_is_updated_from_a_folder_of_tables(released_run, release, name, tmp_path):
    old = released_run(release, name)
    year = old.model.last_year
    for key, table in old.model.tables.items():
        added = table[table["year"] == year].assign(year=year + 1)
        pd.concat([table, added]).to_csv(tmp_path / f"{key}.csv", index=False)
    run = update(old, tmp_path, draws=10)
    assert set(run.bridge["changes"]["year"]) == {year + 1}
    assert run.settings.priors == old.settings.priors and run.model.last_year == year + 1
    assert steps(run)[1].startswith("new catch") and len(steps(run)) > 2
    assert set(run.bridge["forecast"]["year"]) == {year + 1}
    assert f"for {year + 2}" in " ".join(run.update_sentences)


@pytest.mark.slow
def test_sept_iles_ends_where_a_plain_fit_does(outside_data, tmp_path):
    folder = outside_data / "gulf" / "sept_iles"
    table = pd.read_csv(folder / "data.csv")
    settings = pandalus.api.fitting.prepare(folder / "assessment.toml").settings
    old = pandalus.fit(table.query("year <= 2022"), settings=settings, engine="embedded")
    table.loc[table["year"] == 2015, "catch"] = 12000
    run = update(old, table)
    assert run.bridge["changes"][["year", "column"]].to_numpy().tolist() == [
        *([2015, "catch"], [2023, "catch"], [2023, "survey"], [2023, "survey_se"])
    ]
    plain = pandalus.fit(table, settings=old.settings)
    for name in ("b_bmsy", "f_fmsy", "MSY"):
        ours, theirs = (r.draws(name).quantile([0.25, 0.5, 0.75]).to_numpy() for r in (run, plain))
        spread = theirs[2] - theirs[0]
        assert (abs(ours[1] - theirs[1]) < 0.2 * spread).all()
        assert (abs(np.log((ours[2] - ours[0]) / spread)) < np.log(1.4)).all()


def test_a_prior_that_the_new_structure_does_not_use_is_dropped(tmp_path):
    settings = {"production": {"productivity": {"shifts": [2006]}}}
    old = pandalus.fit(stock(2012), settings=settings, **(SMALL | {"draws": 10}))
    run = update(old, as_file(tmp_path, stock(2013), "production.productivity = 'constant'"))
    assert run.settings.priors == old.settings.priors.replace(productivity_shift=None)
    assert run.settings.priors != old.settings.priors


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_an_earlier_releases_defaults_are_named_until_they_are_replaced(
    released_run, release, caplog
):
    old = released_run(release, "surplus")
    table = old.model.tables["series"]
    kept = update(old, table)
    assert "defaults of an earlier release" in caplog.text
    assert kept.settings.priors == old.settings.priors
    anew = update(kept, table, new_defaults=True, draws=10)
    assert steps(anew) == ["previous", "new defaults"]
    assert anew.settings.priors == pandalus.api.fitting.prepare(table).settings.priors
    with pytest.raises(InputError, match="No prior of this run"):
        update(anew, table, new_defaults=True)
