import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.known_run import known_run
from support.mean_model import MeanModel, exact_run, posterior

import pandalus
from pandalus.cli.main import main
from pandalus.errors import InputError
from pandalus.models.draws import Quantity, yearly
from pandalus.models.status import Indicator, ReferencePoint

VALUES = [9.2, 11.0, 10.4, 8.9, 10.8, 9.9, 11.5, 9.4]


def stock(b_bmsy, unit="kt", scale=1, last_year=2020, **options):
    """Bmsy is 500 and MSY 100, times `scale`, with no process error."""
    run = known_run(np.array(b_bmsy), msy=100 * scale, k=1000 * scale, **options)
    settings, table = run.model.settings, run.model.table
    table = table.assign(catch=table["catch"] * scale, year=table["year"] + last_year - 2020)
    settings = settings.replace(data=settings.data.replace(unit=unit))
    draws = dict(run.quantities)
    for name, quantity in run.quantities.items():
        if "year" in quantity.axes:
            draws[name] = replace(quantity, axes={"year": quantity.years + last_year - 2020})
    for name in ("q", "sigma"):
        draws[name] = Quantity(np.full((len(b_bmsy), 1), 0.2), {"series": ["survey"]})
    return replace(run, model=type(run.model)(settings, {"series": table}), quantities=draws)


LOW, HIGH = [0.2, 0.4, 0.6, 1.2], [0.8, 1.2, 1.4, 1.6]


def changed(run, section, **values):
    settings = run.model.settings
    settings = settings.replace(**{section: getattr(settings, section).replace(**values)})
    return replace(run, model=type(run.model)(settings, run.model.tables))


def pooled(table):
    return table[table["run"] == "pooled"]


def test_pooled_risk_is_the_weighted_mean_of_the_runs_risks():
    result = pandalus.compare({"low": stock(LOW), "high": stock(HIGH)}, weights=[3, 1])
    last = pooled(result.risk).iloc[-1]
    assert last["year"] == 2021
    assert last["p_below_bmsy"] == pytest.approx(0.75 * 3 / 4 + 0.25 * 1 / 4)
    assert last["p_below_blim"] == pytest.approx(0.75 * 1 / 4)
    assert result.status.query("quantity == 'b_bmsy'")["q50"].tolist() == pytest.approx([0.5, 1.3])
    assert result.reference_points.query("parameter == 'Bmsy'")["q50"].tolist() == [500, 500]


def test_catch_options_pool_the_stock_left_after_the_catch_across_units():
    runs = {"kt": stock(LOW), "tonnes": stock(HIGH, unit="t", scale=1000)}
    options = pooled(pandalus.compare(runs, catch=[0, 150], years=1).options)
    start = np.array([*LOW, *HIGH])
    for catch, row in zip([0, 150], options.itertuples(), strict=True):
        left = start + (100 * start * (2 - start) - catch) / 500
        assert (row.scenario, row.year) == (f"catch={catch}", 2021)
        assert row.p_below_blim == pytest.approx((left < 0.3).mean())
        assert row.p_below_bmsy == pytest.approx((left < 1).mean())
        assert row.p_above_fmsy == pytest.approx((catch / (100 * start) > 1).mean())


def test_the_options_of_each_run_are_those_of_its_advice():
    run = stock(np.linspace(0.2, 1.8, 200), sigma=0.2)
    ours = pandalus.compare({"a": run, "b": run}, catch=90, years=3).options.query("run == 'a'")
    risk = pandalus.advise(run, catch=90, years=4).risk
    assert ours["p_below_bmsy"].tolist() == risk["p_below_bmsy"][1:].tolist()
    assert ours["p_above_fmsy"].tolist() == risk["p_above_fmsy"][:3].tolist()


@pytest.mark.parametrize(
    ("other", "words"),
    [({"last_year": 2021}, "different years"), ({"unit": "millions"}, "counts its catch")],
)
def test_runs_that_answer_different_questions_are_not_pooled_by_catch(other, words):
    runs = [stock(LOW), stock(HIGH, **other)]
    result = pandalus.compare(runs)
    assert result.options.empty and any(words in note for note in result.notes)
    assert pooled(result.risk).empty == ("last_year" in other)
    with pytest.raises(InputError, match=words):
        pandalus.compare(runs, catch=50)


def test_runs_that_end_in_different_years_are_compared_in_a_common_one():
    result = pandalus.compare({"old": stock(LOW), "new": stock(HIGH, last_year=2021)})
    assert result.status.groupby("quantity")["year"].agg(list).to_dict() == {
        "b_bmsy": [2021, 2021],
        "f_fmsy": [2020, 2020],
    }
    assert "so no risk is pooled: old in 2020 and new in 2021" in " ".join(result.notes)


def test_the_settings_and_data_that_differ_are_listed():
    other = changed(stock(LOW), "reference_points", blim=0.4)
    other.model.tables["series"] = table = other.model.table.copy()
    was, table.loc[table["year"] == 2019, "catch"] = table.set_index("year")["catch"][2019], 77.0
    rows = pandalus.compare({"a": stock(LOW), "b": other, "c": stock(HIGH)}).differences
    assert rows.fillna({"year": 0}).to_numpy().tolist() == [
        ["b", "series", 2019, "catch", was, 77.0],
        ["b", "settings", 0, "reference_points.blim", 0.3, 0.4],
    ]


def test_models_of_different_types_pool_what_they_share():
    class Toy(MeanModel):
        indicators = (Indicator("b_bmsy", "B/Bmsy", "stock"),)
        reference_points = (ReferencePoint("blim", "Blim", "b_bmsy", "below", 0.3),)

        def derive(self, draws):
            level = super().derive(draws)["level"]
            return {"b_bmsy": replace(level, values=0.03 * level.values)}

    toy = exact_run([10.0] * 20, kind=Toy)  # to the start of 2021, and half of it below Blim
    result = pandalus.compare({"surplus": stock(LOW), "toy": toy})
    risk = pooled(result.risk).drop(columns="run")
    assert risk.to_numpy().tolist() == [[year, (0.25 + 0.5) / 2] for year in range(2018, 2022)]
    assert result.loo.empty and result.options.empty


def test_a_reference_point_that_changes_is_that_of_the_last_year():
    changing = stock(HIGH)
    changing.quantities["yearly_MSY"] = yearly(np.tile([100.0, 60, 20], (4, 1)), 2018)
    rows = pandalus.compare([stock(LOW), changing]).reference_points.query("parameter == 'MSY'")
    assert rows[["q50", "year"]].to_numpy().tolist() == [[100, ""], [20, "2020"]]


def test_other_shapes_pool():
    result = pandalus.compare([stock(LOW), stock(HIGH, shape="fox")], catch=50)
    assert pooled(result.risk).iloc[-1]["p_below_blim"] == 0.125
    assert pooled(result.options).notna().all(axis=None)


def test_risks_against_different_limits_are_not_pooled_and_the_others_are():
    other = changed(stock(LOW), "reference_points", blim=0.5)
    result = pandalus.compare({"a": stock(LOW), "b": other}, catch=50)
    for table in (result.risk, result.options):
        assert pooled(table)["p_below_blim"].isna().all()
        assert pooled(table)["p_below_btrigger"].notna().all()
    assert result.risk.query("year == 2021")["p_below_blim"].tolist()[:2] == [0.25, 0.5]
    assert "Blim (0.3 Bmsy) in a and Blim (0.5 Bmsy) in b" in " ".join(result.notes)
    assert "Blim = 0.5 Bmsy" in result.runs["limits"][1]


def test_the_same_ratio_on_another_basis_is_not_pooled():
    run = stock(HIGH)

    class OnB40(type(run.model)):
        indicators = (Indicator("b_bmsy", "B/B40", "stock"), run.model.indicators[1])

    other = replace(run, model=OnB40(run.model.settings, run.model.tables))
    risk = pooled(pandalus.compare([stock(LOW), other]).risk)
    assert risk["p_below_blim"].isna().all() and risk["p_above_flim"].notna().any()
    toy = pandalus.compare([stock(LOW), exact_run([10.0] * 20)])
    assert pooled(toy.risk).empty and "Not pooled: p_below_blim" in " ".join(toy.notes)


@pytest.mark.parametrize(
    ("odd", "words"),
    [
        (lambda: stock(HIGH, converged=False), "unfit for advice"),
        (lambda: stock(HIGH, converged=False, last_year=2021), "unfit for advice"),
        (lambda: changed(stock(HIGH), "sampling", prior_only=True), "priors alone"),
    ],
)
def test_unfit_and_prior_only_runs_are_left_out_of_the_pool(odd, words):
    sound = {"low": stock(LOW), "high": stock(HIGH)}
    result = pandalus.compare(sound | {"odd": odd()}, weights=[3, 1, 4], catch=50)
    without = pandalus.compare(sound, weights=[3, 1], catch=50)
    assert result.runs["weight"].tolist() == [0.75, 0.25, 0]
    for name in ("risk", "options"):
        ours, theirs = (pooled(getattr(r, name)).reset_index(drop=True) for r in (result, without))
        pd.testing.assert_frame_equal(ours, theirs)
    assert any(note.startswith("odd is left out") and words in note for note in result.notes)


def test_with_no_fit_run_nothing_is_pooled():
    result = pandalus.compare([stock(b, converged=False) for b in (LOW, HIGH)], catch=50)
    assert pooled(result.risk).empty and pooled(result.options).empty and len(result.options)
    assert result.doubts.query("check == 'chains_agree'")["run"].nunique() == 2


def test_a_guessed_last_year_is_not_pooled():
    run = stock(HIGH)

    class Guessing(type(run.model)):
        last_catch_year = 2019

    guessing = replace(run, model=Guessing(run.model.settings, run.model.tables))
    result = pandalus.compare({"known": stock(LOW), "guessing": guessing})
    risk = pooled(result.risk).set_index("year")
    assert risk["p_above_fmsy"].last_valid_index() == 2019
    assert risk["p_below_blim"].last_valid_index() == 2020
    assert result.status.query("quantity == 'f_fmsy'")["year"].tolist() == [2019, 2019]
    assert any("guessing has no catch after 2019" in note for note in result.notes)


def test_loo_differences_are_paired_by_observation():
    def exact(prior_mean):
        fits = [posterior(np.delete(VALUES, i), prior_mean, 1) for i in range(len(VALUES))]
        mean, sd = np.transpose(fits)
        return stats.norm.logpdf(VALUES, mean, np.hypot(sd, 1))

    loo = pandalus.compare([exact_run(VALUES, 5, 1), exact_run(VALUES, 10, 1)]).loo
    gaps = exact(5) - exact(10)
    assert loo["difference"].tolist() == pytest.approx([gaps.sum(), 0], abs=0.02)
    assert loo["se_difference"][0] == pytest.approx(np.sqrt(8) * gaps.std(ddof=1), abs=0.02)


def test_loo_is_not_compared_over_other_observations():
    result = pandalus.compare([exact_run(VALUES), exact_run([*VALUES[:-1], 9.5])])
    assert result.loo.empty and "LOO is not compared" in result.notes[0]


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan], [1, np.inf], "ab", 2])
def test_bad_weights_are_refused(weights):
    with pytest.raises(InputError, match="one number for each run"):
        pandalus.compare([stock(LOW), stock(HIGH)], weights=weights)


def test_one_run_is_no_comparison():
    with pytest.raises(InputError, match="two runs or more"):
        pandalus.compare(stock(LOW))


def test_a_comparison_is_saved_with_its_warnings_and_figures(tmp_path):
    runs = {"=$a$": stock(LOW), "unfit": stock(HIGH, converged=False)}
    result = pandalus.compare(runs, out=tmp_path)
    assert "unfit: The fit did not converge" in (tmp_path / "compare_notes.txt").read_text()
    assert pd.read_csv(tmp_path / "compare_runs.csv")["run"].tolist() == ["'=$a$", "unfit"]
    assert {p.stem for p in tmp_path.glob("*.png")} == {
        f"compare_{name}" for name in pandalus.figures(result)
    }


def test_a_comparison_leaves_no_figure_of_the_one_before(tmp_path):
    for name in ("compare_pooled_risk.png", "compare_mine.png"):
        (tmp_path / name).write_bytes(b"old")
    pandalus.compare([stock(LOW), stock(HIGH, last_year=2021)], out=tmp_path)
    assert {p.stem for p in tmp_path.glob("*.png")} == {"compare_trajectories", "compare_mine"}


@pytest.mark.parametrize("other", ["budget", "surplus"])
def test_runs_with_no_reference_point_in_common_are_set_side_by_side(other, tmp_path, capsys):
    for name, model in {"one": "budget", "two": other}.items():
        archive = Path(__file__).parents[1] / "released" / "0.2" / f"{model}.tar.xz"
        shutil.unpack_archive(archive, tmp_path / name, filter="data")
    assert main(["compare", str(tmp_path / "one"), str(tmp_path / "two")]) == 0
    said = capsys.readouterr().out
    assert "Adult biomass" in said and "no risk is pooled" in said
