"""One kind of harvest rule, which gives the same catch in `advise` and in `evaluate`."""

import numpy as np
import pandas as pd
import pytest
from support.known_run import known_run

from pandalus import InputError, advise, evaluate
from pandalus.models.draws import yearly

RNG = np.random.default_rng(4)
STATES, YIELDS = RNG.lognormal(0, 0.3, 400), RNG.lognormal(np.log(100), 0.3, 400)


def uncertain_run(median=0.7):
    return known_run(median * STATES, msy=YIELDS, sigma=0.15, index_sd=0.15)


def catches(rule, P=1.0, **options):
    """Year by year, from a stock that is known exactly, after a last catch of 50."""
    run = known_run([P], index_sd=1e-9)
    advised = advise(run, rule=rule, years=4, **options).risk["catch"].tolist()
    futures = evaluate(run, rule=rule, years=4, replicates=1, assessment="true", **options).futures
    assert futures.query("quantity == 'catch'")["value"].tolist() == pytest.approx(advised)
    return advised


def own_ices(seen):
    b = seen.b_bmsy(35)
    return seen.catch_at(np.where(b < 0.3, 0, np.minimum(1, b / 0.5)), 35, f_percentile=35)


def own_ices_msy(seen):
    return seen.catch_leaving(0.3, at_most=seen.catch_at(np.minimum(1, seen.b_bmsy() / 0.5)))


def own_dfo(seen):
    return seen.catch_at(np.clip((seen.b_bmsy() - 0.4) / 0.4, 0, 1))


own_dfo.limits = {"blim": 0.4, "btrigger": 0.8}


def own_index(seen):
    level = seen.index(years=3)
    return seen.mean_catch() * level * np.clip((level - 0.3) / 0.2, 0, 1)


@pytest.mark.parametrize("cap", [None, 0.2])
@pytest.mark.parametrize(
    ("name", "copy"),
    [("ices", own_ices), ("ices-msy", own_ices_msy), ("dfo", own_dfo), ("index", own_index)],
)
def test_a_copy_of_a_rule_gives_its_numbers_in_both_commands(name, copy, cap):
    run, options = uncertain_run(0.5), {"rule": [name, copy], "cap": cap}
    if name == "ices":
        options["ices"] = {"biomass_percentile": 35, "f_percentile": 35}
    advice = advise(run, **options).options
    loop = evaluate(run, years=9, replicates=48, productivity=0.6, **options).performance
    for table in (advice, loop):
        pd.testing.assert_series_equal(table.iloc[0, 1:], table.iloc[1, 1:], check_names=False)
    assert loop["first_catch"][0] == pytest.approx(advice["catch"][0])
    assert loop["p_closed"][0] > 0


def test_a_cap_never_changes_a_fixed_catch_or_keeps_a_fishery_open():
    run = known_run([1.0], index_sd=0.1)
    table = evaluate(run, catch=[0, 90], cap=0.2, years=3, replicates=1).performance
    assert table["first_catch"].tolist() == [0, 90]
    wanted = {2021: 10, 2022: 0, 2023: 80, 2024: 200}
    assert catches(lambda seen: wanted[seen.year], cap=0.2) == pytest.approx([40, 0, 80, 96])


@pytest.mark.parametrize(
    ("caps", "expected"),
    [
        ({"cap": 0.1, "cap_down": 0.3}, [35, 38.5, 26.95, 29.645]),
        ({"cap_down": 0.5}, [25, 90, 45, 90]),
    ],
)
def test_a_fall_may_have_a_cap_of_its_own(caps, expected):
    assert catches(lambda seen: 10 if seen.year % 2 else 90, **caps) == pytest.approx(expected)


def test_a_cap_starts_from_the_interim_catch():
    advice = advise(known_run([1.0]), rule="ices", cap=0.1, interim_catch=20)
    assert advice.options["catch"][0] == pytest.approx(22)


def test_a_multiple_of_f_is_a_quota_with_the_risks_of_its_catch():
    run = uncertain_run()
    risk = advise(run, f=1).risk
    assert risk["catch"][0] == pytest.approx(np.median(0.7 * STATES * YIELDS))
    assert risk["p_above_fmsy"].tolist() == [0.5] * 3
    for option in ({"f": 1}, {"f_current": 1.5}):
        risk = advise(run, **option).risk.drop(columns="scenario")
        fixed = advise(run, catch=[risk["catch"]]).risk.drop(columns="scenario")
        pd.testing.assert_frame_equal(risk, fixed)
    assert advise(run, f=1, projection={"f": "per_draw"}).options["p_above_fmsy"][0] == 0


@pytest.mark.parametrize("assessment", ["update", "refit"])
def test_the_percentile_of_f_is_counted_once_as_in_spict(assessment):
    run, growth = uncertain_run(1.0), RNG.lognormal(0, 0.2, 400)
    states = np.outer(STATES, [1, 1, 1, 1])
    states[:, -1] *= growth
    run.quantities["b_bmsy"] = yearly(states, 2018, "state")
    current_f = 50 / (500 * STATES)
    factor = 1 / np.percentile(current_f / (YIELDS / 500), 65)
    expected = np.percentile(factor * current_f * 500 * states[:, -1], 35)
    rule = {"rule": "ices", "ices": {"f_percentile": 35}, "years": 1}
    assert advise(run, **rule).options["catch"][0] == pytest.approx(expected)
    loop = evaluate(run, assessment=assessment, replicates=1, **rule).performance
    assert loop["first_catch"][0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("P", "f_fmsy"), [(0.39, 0), (0.5, 0.25), (0.7, 0.75), (1.2, 1)])
def test_the_dfo_rule_by_hand(P, f_fmsy):
    assert catches("dfo", P)[0] == pytest.approx(f_fmsy * 100 * P)


def test_the_dfo_rule_names_the_zones():
    notes = " ".join(advise(known_run([0.3, 0.5, 0.6, 0.7, 0.9]), rule="dfo").notes)
    assert "in DFO's cautious zone (chances: critical 20%, cautious 60%, healthy 20%)" in notes


# A stock of 115 grows by 40.71, which is 5.71 more than it needs to reach Blim, 150.
@pytest.mark.parametrize(("P", "catch"), [(0.9, 90), (0.25, 12.5), (0.23, 5.71), (0.2, 0)])
def test_the_ices_msy_rule_by_hand(P, catch):
    assert catches("ices-msy", P)[0] == pytest.approx(catch, abs=0.001)


@pytest.mark.parametrize("assessment", ["update", "refit"])
def test_ices_msy_gives_a_stock_that_would_end_below_blim_a_risk_of_a_half(assessment):
    run = uncertain_run(0.225)
    option = advise(run, rule="ices-msy").options.iloc[0]
    assert option["catch"] > 0
    assert (option["p_below_blim"], option["b_bmsy"]) == pytest.approx((0.5, 0.3), abs=1e-4)
    loop = evaluate(run, rule="ices-msy", assessment=assessment, years=1, replicates=1)
    assert loop.performance["first_catch"][0] == pytest.approx(option["catch"], rel=0.02)


def test_after_an_update_the_catch_that_leaves_a_level_has_a_risk_of_a_half():
    def escapement(seen):
        return seen.catch_leaving(0.7, at_most=1e6) if seen.year == 2024 else 0

    options = {"years": 4, "replicates": 400}
    bands = evaluate(uncertain_run(0.5), rule=escapement, **options).projections
    left = bands.query("quantity == 'b_bmsy' and year == 2025")["q50"].item()
    assert left == pytest.approx(0.7, rel=0.04)


def test_a_function_has_only_limits_that_exist():
    def rule(seen):
        return 1

    rule.limits = {"btriger": 0.7}
    with pytest.raises(InputError, match="Did you mean 'btrigger'"):
        advise(known_run([1.0]), rule=rule)
