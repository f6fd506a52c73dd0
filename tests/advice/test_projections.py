import math

import numpy as np
import pandas as pd
import pytest
from support.agreement import REFERENCE
from support.known_run import known_run

from pandalus import InputError, advise

SPREAD = np.random.default_rng(2).lognormal(-0.3, 0.4, 2000)


def test_the_year_of_every_column():
    # Bmsy = 500, Fmsy = 0.2. From 400: + 96 - 260 = 236, then + 72.1216 - 260 = 48.1216.
    advice = advise(known_run([0.8]), catch=260, years=2)
    assert advice.year == 2021
    assert advice.risk.to_dict("list") == {
        "scenario": ["catch=260"] * 2,
        "year": [2021, 2022],
        "catch": [260, 260],
        "b_bmsy": pytest.approx([0.8, 0.472]),
        "f_fmsy": pytest.approx([260 / 400 / 0.2, 260 / 236 / 0.2]),
        "p_below_blim": [0, 0],
        "p_below_btrigger": [0, 1],
        "p_below_bmsy": [1, 1],
        "p_above_fmsy": [1, 1],
        "p_above_flim": [1, 1],
        **{"blim": [0.3] * 2, "btrigger": [0.5] * 2, "flim": [1.7] * 2},
    }
    option = advice.options.iloc[0]
    assert (option["f_fmsy"], option["b_bmsy"]) == pytest.approx((3.25, 0.472))
    assert (option["p_below_btrigger"], option["p_below_blim"]) == (1, 0)


def test_an_interim_year_moves_the_advice_year():
    advice = advise(known_run([0.8]), catch=0, years=1, interim_catch=260)
    assert advice.year == 2022
    assert advice.risk[["year", "catch"]].to_numpy().tolist() == [[2021, 260], [2022, 0]]
    assert advice.options["b_bmsy"][0] == pytest.approx((236 + 72.1216) / 500)


@pytest.mark.parametrize("cod", [None, [30, 0, 80]])
def test_without_process_error_a_projection_is_a_plain_loop(cod):
    catches, P, states, z = [60, 90, 20], 1.3, [], []
    Bmsy = 1000 * 3 ** (-1 / 2)
    for catch, predator in zip(catches, cod or [10] * 3, strict=True):
        states.append(P)
        removed = catch + predator * 3 * P**2 / (P**2 + 4)
        z.append(-math.log(1 - removed / (P * Bmsy)) / (100 / Bmsy))
        P += -removed / Bmsy + 3 * 100 * P / (Bmsy * 2) * (1 - P**2 / 3)
    risk = advise(known_run([1.3], cod=10, shape=3), catch=[catches], predator=cod).risk
    assert risk["scenario"][0] == "catch=60/90/20"
    np.testing.assert_allclose(risk["b_bmsy"], states)
    assert risk["p_above_zmsy"].tolist() == [float(ratio > 1) for ratio in z]


@pytest.mark.parametrize("shape", ["schaefer", "fox", 3])
def test_each_draw_at_its_own_fmsy_settles_at_bmsy_and_is_never_above_fmsy(shape):
    risk = advise(known_run(SPREAD, shape=shape), f=1, years=100, projection={"f": "per_draw"}).risk
    assert risk.iloc[-1][["b_bmsy", "catch"]].tolist() == pytest.approx([1, 100], rel=1e-6)
    assert (risk["p_above_fmsy"] == 0).all()


def test_process_error_has_its_sd_and_is_shared_by_the_scenarios():
    run = known_run(np.ones(4000), sigma=0.2)
    bands = advise(run, catch=[100, 0], years=1).projections.query(
        "quantity == 'b_bmsy' and year == 2022"
    )
    fished, unfished = bands[["q05", "q50", "q95"]].to_numpy()
    np.testing.assert_allclose(np.log(fished), [-0.329, 0, 0.329], atol=0.02)
    np.testing.assert_allclose(unfished / fished, 1.2)


def test_the_risk_of_low_biomass_never_falls_as_the_catch_rises():
    risk = advise(known_run(SPREAD, sigma=0.2), catch=np.arange(0, 200, 10), years=10).risk
    for column in ("p_below_blim", "p_below_btrigger", "p_below_bmsy"):
        assert (np.diff(risk[column].to_numpy().reshape(20, 10), axis=0) >= 0).all()


def test_a_catch_that_is_not_there_is_cut_and_counted():
    advice = advise(known_run([0.1, 0.1, 0.1, 2.0]), catch=200, years=4)
    assert advice.options["share_cut"][0] == 0.75
    assert advice.risk["catch"][0] == pytest.approx(50 + 19 - 0.5)
    assert advice.risk.notna().all().all()
    assert (advice.risk["b_bmsy"] > 0).all()
    assert (advice.risk["p_above_flim"] >= 0.75).all()
    assert "cut to what is there" in advice.notes[-1]


@pytest.mark.parametrize(
    ("median", "ices", "nafo"), [(0.29, 0, 0), (0.4, 0.8, 0.85 * 2 / 9), (0.9, 1, 0.85)]
)
def test_the_rules_by_hand(median, ices, nafo):
    states = median * np.linspace(0.5, 1.5, 101)  # so the 35th percentile is 0.85 of the median
    catches = advise(known_run(states), rule=["ices", "nafo"]).options["catch"]
    assert catches.tolist() == pytest.approx([ices * 100 * 0.85 * median, nafo * 100 * median])


def test_the_numbers_of_the_rules_are_settings():
    run = known_run(0.525 * np.linspace(0.5, 1.5, 101))
    cautious = {"biomass_percentile": 35}
    catches = advise(run, rule=["ices", "nafo"], ices=cautious, nafo={"h": 0.75}).options["catch"]
    low = 0.85 * 0.525
    assert catches.tolist() == pytest.approx([low / 0.5 * 100 * low, 0.85 * 0.25 * 52.5])


def test_the_ices_rule_keeps_median_f_at_or_below_fmsy():
    risk = advise(known_run(SPREAD, sigma=0.25), rule="ices", years=15).risk
    assert risk["f_fmsy"].between(0, 1).all()
    assert risk["catch"][0] > 0


def test_max_risk_judges_the_biomass_left_after_the_catch():
    # 400 + 96 - 346 is Blim.
    advice = advise(known_run([0.8]), max_risk=0.05, years=1)
    assert 345.8 <= advice.options["catch"][0] <= 346


def test_max_risk_holds_in_every_year_and_is_the_largest():
    run = known_run(SPREAD, sigma=0.1)
    catch = advise(run, max_risk=0.1, years=5).options["catch"][0]
    risks = advise(run, catch=[catch, 1.002 * catch], years=6).risk.groupby("scenario", sort=False)
    within, beyond = risks["p_below_blim"].max()
    assert within < 0.1 <= beyond


def test_max_risk_says_when_zero_catch_is_too_much():
    advice = advise(known_run([0.1, 1.0]), max_risk=0.05)
    assert advice.options["scenario"].tolist() == ["catch=0"]
    assert "even zero catch exceeds the limit" in advice.notes[0]


def test_default_options_span_the_recent_catch_with_zero_and_fmsy():
    names = advise(known_run([1.0])).options["scenario"].tolist()
    assert {"catch=0", "catch=25", "catch=50", "catch=75", "f=1"} <= set(names)


def test_advice_from_an_unfit_run_carries_the_warning():
    assert advise(known_run([1.0])).warning is None
    assert "unfit for advice" in advise(known_run([1.0], converged=False)).warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": -1}, "catch"),
        ({"catch": float("nan")}, "finite"),
        ({"catch": [[1, 2]], "years": 3}, "2 years, but 3"),
        ({"years": 0}, "years"),
        ({"max_risk": 5}, "less than 1"),
        ({"rule": "icse"}, "Known: ices, ices-msy, nafo, dfo, index"),
        ({"predator": 3}, "no predator"),
        ({"covariate": {"heat": 3}}, "no heat"),
        ({"covariate": [3]}, "by name"),
        ({"projection": {"effort_years": 3}}, "Unknown key"),
        ({"catch": {2022: 9, 2023: 8}}, "must begin in 2021"),
        ({"catch": {2021: 9, 2023: 8}}, "years that follow each other"),
        ({"catch": {2021: 9, 2022: 8}, "interim_catch": 5}, "must begin in 2022"),
        ({"f": {2021: 1}}, "a number or a list"),
        ({"rule": lambda: 3}, "function of one argument"),
        ({"rule": lambda seen: -1}, "negative"),
        ({"out": 3}, "out must be a path"),
        ({"save": "no"}, "True or False"),
        ({"target_year": 2030}, "needs a target biomass"),
        ({"target_biomass": 1, "target_year": 2021}, "from 2022"),
        ({"rule": "nafo", "nafo": {"btrigger": 0.2}}, "must be below"),
        ({"rule": "nafo", "ices": {"percentile": 20}}, "not asked for"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        advise(known_run([1.0]), **options)


@pytest.mark.slow
def test_west_greenland_matches_its_reference_risks(example_run):
    reference = pd.read_csv(REFERENCE / "west_greenland_risk.csv")
    risk = advise(example_run("west-greenland"), catch=[80, 90, 100, 110, 120], years=10).risk
    np.testing.assert_allclose(risk[reference.columns], reference, atol=0.05)


def test_a_catch_in_another_unit_is_pointed_out():
    assert "Check the unit" in advise(known_run([1.0]), catch=[40, 0.04]).notes[0]
    assert not advise(known_run([1.0]), catch=[0, 40]).notes
