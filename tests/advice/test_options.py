"""The options that a working group asks for, and what each row says of its own risks."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.known_run import known_run

from pandalus import InputError, advise, evaluate
from pandalus.advice.advice import latest_advice, refresh_doubts, save_advice
from pandalus.advice.naming import readable_name
from pandalus.advice.scenarios import driver_notes
from pandalus.advice.wording import options_caption, readable_options
from pandalus.api.fitting import prepare
from pandalus.cli.options import arguments
from pandalus.models.draws import Quantity, yearly
from pandalus.models.drivers import Driver

STATES = np.linspace(0.205, 1.195, 100)


def grown(P, catch):
    """Bmsy is 500 and MSY 100."""
    return P + (100 * P * (2 - P) - catch) / 500


def test_a_rule_is_measured_against_its_own_limits():
    run = known_run(STATES)
    advice = advise(run, catch=0, rule=["ices", "nafo"], ices={"blim": 0.4}, years=1)
    risk = advice.risk.set_index("scenario")
    assert risk["p_below_blim"].to_dict() == {"catch=0": 0.1, "ices": 0.2, "nafo": 0.1}
    assert risk["p_below_btrigger"].to_dict() == {"catch=0": 0.3, "ices": 0.3, "nafo": 0.55}
    assert risk["p_above_flim"]["nafo"] == np.mean(risk["catch"]["nafo"] > 100 * STATES)
    for table in (advice.risk, advice.options):
        levels = table[["blim", "btrigger", "flim"]].to_numpy().tolist()
        assert levels == [[0.3, 0.5, 1.7], [0.4, 0.5, 1.7], [0.3, 0.75, 1.0]]
    assert readable_options(run.model, advice)["Option"].tolist() == ["catch=0", "ices*", "nafo*"]
    usual, ices, nafo = options_caption(advice).splitlines()[1:]
    assert "Blim = 0.3 Bmsy, Btrigger = 0.5 Bmsy and Flim = 1.7 Fmsy" in usual
    assert "ices (*)" in ices and "Blim = 0.4 Bmsy" in ices
    assert "nafo (*)" in nafo and "Btrigger = 0.75 Bmsy and Flim = 1 Fmsy" in nafo


def test_a_search_with_no_upper_end_is_told_from_one_with_no_safe_catch():
    run = known_run([0.8])
    points = run.model.settings.reference_points.replace(blim=1e-4)  # below the floor
    run.model = type(run.model)(run.settings.replace(reference_points=points), run.model.tables)
    advice = advise(run, max_risk=0.05, years=1)
    assert advice.options["scenario"].tolist() == ["max-risk=0.05:unbounded"]
    assert advice.options["catch"][0] == pytest.approx(400 + 96 - 0.5, rel=1e-3)
    assert "no upper end" in readable_options(run.model, advice)["Option"][0]


def test_a_multiple_of_current_f():
    # The last catch, 50, came from a stock of 400.
    risk = advise(known_run([0.8]), f_current=2, years=2).risk
    assert risk["scenario"][0] == "f-current=2"
    assert risk["catch"].tolist() == pytest.approx([100, 500 * grown(0.8, 100) / 4])


def test_interim_years_by_catch_and_then_by_f():
    advice = advise(known_run([0.8]), catch=7, years=1, interim_catch=[120, 30], interim_f=0.5)
    third = grown(grown(0.8, 120), 30)
    assert advice.year == 2024
    assert advice.risk["catch"].tolist() == pytest.approx([120, 30, 500 * third / 16, 7])
    assert advice.options["b_bmsy"][0] == pytest.approx(grown(grown(third, 500 * third / 16), 7))
    assert "In 2023 each draw is fished at 0.5 times its F of 2020." in advice.notes


def test_the_catch_that_reaches_a_target():
    target = {"target_biomass": 0.9, "target_year": 2025, "target_probability": 0.6}
    advice = advise(known_run(STATES), interim_catch=10, **target)

    def chance(catch):
        return np.mean(grown(grown(grown(grown(STATES, 10), catch), catch), catch) >= 0.9 - 1e-6)

    catch = advice.options.set_index("scenario")["catch"]["target=0.9"]
    assert chance(catch) >= 0.6 > chance(1.002 * catch)
    assert advice.risk["year"].max() == 2025


def test_a_target_out_of_reach_gives_the_chance_with_no_fishing():
    advice = advise(known_run(STATES), target_biomass=1.2)
    assert advice.options["scenario"].tolist() == ["catch=0"]
    assert f"the chance is {np.mean(grown(STATES, 0) >= 1.2):.0%}" in advice.notes[0]


def test_searches_that_both_fail_keep_their_names():
    run = known_run(STATES)
    advice = advise(run, target_biomass=1.2, max_risk=0.01)
    assert advice.options["scenario"].tolist() == ["max-risk=0.01:unmet", "target=1.2:unmet"]
    assert advice.options["catch"].tolist() == [0, 0]
    assert readable_options(run.model, advice)["Option"][1] == "target=1.2 (out of reach)"


def test_values_by_year_are_those_of_their_years():
    run = known_run([0.8], cod=10)
    dated = {"interim_catch": {2021: 7}, "predator": {2023: 3, 2021: 1, 2022: 2}}
    risk = advise(run, catch={2023: 80, 2022: 90}, **dated).risk
    listed = advise(run, catch=[[90, 80]], interim_catch=7, predator=[1, 2, 3]).risk
    assert risk[["year", "catch"]].to_numpy().tolist() == [[2021, 7], [2022, 90], [2023, 80]]
    pd.testing.assert_frame_equal(risk, listed)


def with_covariate(run, name):
    """Its values are 5, 6 and 7, and each unit multiplies the productivity by exp(0.1)."""
    settings = {
        "priors": dict(run.settings.priors),
        "predator": {"biomass": "cod"},
        "covariates": {name: {"acts_on": "productivity"}},
    }
    run.model = prepare(run.model.table.assign(**{name: [5, 6, 7]}), settings=settings)
    run.quantities["effect"] = Quantity(np.array([[0.1]]), {"covariate": [name]})
    return run


def test_a_covariate_named_predator_is_not_the_predator():
    run = with_covariate(known_run([0.8], cod=10), "predator")
    advice = advise(run, catch=0, years=1, predator=20, covariate={"predator": 8})
    eaten = 20 * 3 * 0.64 / 4.64
    assert advice.options["b_bmsy"][0] == pytest.approx(0.8 + (96 * np.exp(0.2) - eaten) / 500)


@pytest.mark.parametrize("call", [advise, evaluate])
@pytest.mark.parametrize(
    "given", [{"covariate": {"heat": 61}}, {"covariate": {"heat": [6, -999]}}, {"predator": 1e4}]
)
def test_a_driver_far_outside_the_fitted_range_is_refused(call, given):
    with pytest.raises(InputError, match="far outside the fitted range"):
        call(with_covariate(known_run([0.8], cod=10), "heat"), catch=5, **given)


def test_the_risk_of_decline_is_that_of_the_advice_year():
    options = advise(known_run(STATES), catch=[0, 80], interim_catch=30).options
    start = grown(STATES, 30)
    assert options["p_decline"].tolist() == [0, np.mean(grown(start, 80) < start)]
    assert 0 < options["p_decline"][1] < 1


def test_advice_says_when_even_no_fishing_is_too_risky():
    notes = " ".join(advise(known_run([0.1, 1.0]), catch=5).notes)
    assert "Even with no catch in 2021" in notes and "start of 2022 is 50%" in notes


def test_the_current_f_is_that_of_the_year_that_is_named():
    run = known_run([0.8])
    table = pd.DataFrame({"year": range(2016, 2021), "catch": [50, 50, 50, None, None]})
    table["survey"] = [1, 1.2, 1, 0.9, 0.8]
    settings = {"priors": dict(run.settings.priors), "catch": {"missing": "estimate"}}
    run.model = prepare(table, settings=settings)
    run.quantities["b_bmsy"] = yearly(np.array([[1.1, 1.1, 1.0, 0.9, 0.8]]), 2016, "state")
    advice = advise(run, f_current=1, interim_f=1, years=1)
    assert advice.risk["catch"][0] == pytest.approx(50 * 0.8 / 1.0)
    assert sum("F of 2018" in note for note in advice.notes) == 2


@pytest.mark.parametrize(
    ("P", "ices", "f_fmsy"),
    [
        (0.9, {"target": 0.8}, 0.8),
        (0.4, {"target": 0.8}, 0.64),
        (0.2, {"target": 0.8}, 0),
        (0.2, {"fish_below_blim": True}, 0.4),
    ],
)
def test_variants_of_the_ices_rule(P, ices, f_fmsy):
    options = advise(known_run([P]), rule="ices", ices=ices).options
    assert options["catch"][0] == pytest.approx(f_fmsy * 100 * P)


def test_options_are_shown_readably_and_keep_their_names():
    run = known_run([1.0], msy=1e10, k=1e11)
    advice = advise(run, catch=[1.13e9, 12500, 1234567], years=1)
    assert advice.options["scenario"][0] == "catch=1130000000"
    shown = readable_options(run.model, advice)
    assert shown["Option"].tolist() == ["catch=1.13 billion", "catch=12,500", "catch=1,234,567"]
    assert shown["Catch"].tolist() == ["1.13 billion", "12,500", "1.235 million"]
    assert readable_name("catch=8000/0.5") == "catch=8,000 / 0.5"


def test_the_notes_say_where_each_driver_comes_from():
    heat = Driver({2019: 5.0, 2020: 7.0}, 6.0, "the mean of its last five years")

    def note(driver, **given):
        return driver_notes({"heat": driver}, given, range(2021, 2024))[0]

    assert note(heat) == "The heat is held at the mean of its last five years, 6."
    assert "up to 2022 is taken from the table; otherwise" in note(replace(heat, lag=2))
    assert note(heat, heat=[6.5]) == "From 2021 the heat is taken to be 6.5."
    assert "acts on the stock from 2023" in note(replace(heat, lag=2), heat=[6.5])
    assert "beyond what has been seen, 5 to 7" in note(heat, heat=[-1])


def test_flags_that_could_be_misread_are_refused():
    parsed = arguments({"covariate": ["sea temperature=-0.5,1"]})
    assert parsed["covariate"] == {"sea temperature": [-0.5, 1]}
    with pytest.raises(InputError, match="name each once"):
        arguments({"covariate": ["6.1,6.3"]})
    assert arguments({"interim_catch": ["95,110"]}) == {"interim_catch": [95, 110]}
    with pytest.raises(InputError, match="Write 12500"):
        arguments({"interim_catch": ["12,500"]})


def test_doubts_reach_the_options_and_advice_saved_without_them(tmp_path):
    run = known_run([0.8], converged=False)
    advice = advise(run, catch=10)
    names = ";".join(advice.doubts["check"])
    assert names and advice.doubts["sentence"][0] in repr(advice)
    run.folder, run.info["format_version"] = tmp_path, 2
    (tmp_path / "run.json").write_text(json.dumps(run.info))
    save_advice(run, advice)
    saved = pd.read_csv(tmp_path / "catch_options.csv")
    added = ["blim", "btrigger", "flim", "limits", "doubts"]
    assert list(saved)[-8:] == ["share_cut", "warning", *added, "p_decline"]
    assert saved["doubts"][0] == names

    old = json.loads((tmp_path / "advice.json").read_text())
    for table in ("options", "risk"):
        old[table] = {k: v for k, v in old[table].items() if k not in (*added, "p_decline")}
    (tmp_path / "advice.json").write_text(json.dumps(old))
    (tmp_path / "catch_options.csv").unlink()
    pd.testing.assert_frame_equal(latest_advice(run).risk, advice.risk)
    refresh_doubts(run)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "catch_options.csv"), saved.iloc[:, :-1])
