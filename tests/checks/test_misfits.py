"""Conflicts, one-step residuals and length samples, on cases made by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.known_run import known_run

from pandalus.checks import compositions
from pandalus.checks.acceptance import contrast_findings
from pandalus.checks.residuals import (
    bias_test,
    conflict_findings,
    ljung_box,
    one_step_findings,
    trend_test,
)
from pandalus.models.draws import yearly
from pandalus.models.error_families import Lognormal
from pandalus.models.observations import Samples, Series
from pandalus.sampling import arviz_calls

YEARS = np.arange(1991, 2021)


def residuals(**series):
    rows = [pd.DataFrame({"series": k, "year": y, "residual": v}) for k, (y, v) in series.items()]
    return pd.concat(rows, ignore_index=True)


def noise(seed, sd=0.15, years=YEARS):
    return np.random.default_rng(seed).normal(0, sd, len(years))


def test_the_test_of_a_trend_is_that_of_least_squares():
    values = noise(1) + 0.005 * YEARS
    line = stats.linregress(YEARS, values)
    assert trend_test(YEARS, values) == pytest.approx((line.slope, line.pvalue))


def test_a_conflict_names_both_indices_and_spares_the_pair_that_agrees():
    drift = 0.04 * (YEARS - YEARS.mean())
    table = residuals(a=(YEARS, noise(1)), b=(YEARS, noise(2)), cpue=(YEARS, noise(3) + drift))
    found = list(conflict_findings(table))
    assert [" and ".join(f.pair) for f in found] == [f.subject for f in found]
    assert {f.subject: f.verdict for f in found} == {
        "a and b": "pass",
        "a and cpue": "fail",
        "b and cpue": "fail",
    }
    assert found[0].verdict == "fail" and "cpue gains" in found[0].sentence


def test_indices_of_alternate_years_can_conflict_and_those_of_other_periods_cannot():
    odd, even = YEARS[::2], YEARS[1::2]
    rising = 0.05 * (even - 2005) + noise(2, years=even)
    (found,) = conflict_findings(residuals(a=(odd, noise(1, years=odd)), b=(even, rising)))
    assert found.verdict == "fail"
    (found,) = conflict_findings(residuals(a=(odd - 40, rising), b=(even, -rising)))
    assert found.verdict == "not tested"


def test_a_drift_that_is_sure_but_slight_is_no_conflict():
    table = residuals(a=(YEARS, noise(1, 0.001)), b=(YEARS, 0.005 * (YEARS - 2005)))
    (found,) = conflict_findings(table)
    assert found.value < 1e-9 and found.verdict == "pass"


@pytest.mark.parametrize(
    ("path", "factor", "verdict"),
    [
        ([4, 4, 2, 2, 2, 1, 1, 1, 9], 2, "pass"),
        ([4, 4, 1, 1, 2, 1, 1, 1, 9], 2 ** (1 / 3), "fail"),  # one odd year
    ],
)
def test_contrast_counts_only_the_years_with_an_index(path, factor, verdict):
    run = known_run([1.0, 1.0])
    run.quantities["b_bmsy"] = yearly(np.array([path, path], float), 2013)
    years = np.arange(2015, 2021)
    run.observations = [Series.of("survey", years, np.ones(6), np.ones((2, 6)), Lognormal(), 1.0)]
    (found,) = contrast_findings(run)
    assert (found.value, found.verdict) == (pytest.approx(factor), verdict)


def test_bias_and_autocorrelation_of_a_small_case():
    values = np.array([1.0, 2, 3, 4, 5, 6, 7, 8])
    assert bias_test(values - 3) == pytest.approx(stats.ttest_1samp(values, 3).pvalue)
    r1, r2 = 26.25 / 42, 11.5 / 42
    assert ljung_box(values) == pytest.approx(stats.chi2.sf(8 * 10 * (r1**2 / 7 + r2**2 / 6), 2))


@pytest.mark.parametrize(
    ("added", "verdicts"),
    [
        (0, ["pass", "pass"]),
        (1, ["fail", "pass"]),
        (2 * np.sin(YEARS / 2), ["pass", "fail"]),
        (np.resize([1.5, -1.5], 30), ["pass", "warn"]),
    ],
)
def test_one_step_verdicts(added, verdicts):
    found = one_step_findings(residuals(survey=(YEARS, noise(1, 1) + added)))
    assert [finding.verdict for finding in found] == verdicts


LENGTHS, FITTED = np.array([10.0, 12, 14, 16]), np.array([0.05, 0.25, 0.4, 0.3])


def samples(observed, name="lengths", lengths=LENGTHS):
    observed, count = np.array(observed), len(observed)
    fitted = np.tile(FITTED, (count, 1))
    terms, sizes = np.zeros((2, count)), np.full(count, 50.0)
    return Samples(name, YEARS[:count], terms, "survey", lengths, observed, fitted, sizes)


def judged(*sources):
    (found,) = compositions.composition_findings(compositions.composition_cells(sources))
    return found


def test_the_same_miss_every_year_fails_and_says_where():
    found = judged(samples([[0.25, 0.15, 0.3, 0.3]] * 8))
    assert (found.value, found.verdict) == (pytest.approx(0.2), "fail")
    assert "at 10 mm it has 5.0% of the animals, and the samples have 25%" in found.sentence


@pytest.mark.parametrize(
    ("observed", "verdict"),
    [
        ([[0.08, 0.22, 0.4, 0.3]] * 20, "pass"),  # sure, but slight
        ([[1, 0, 0, 0]] + [FITTED] * 7, "pass"),  # large, but in one year
        ([[0.25, 0.15, 0.3, 0.3]] * 5, "not tested"),
    ],
)
def test_other_misses_do_not_fail(observed, verdict):
    assert judged(samples(observed)).verdict == verdict


def test_the_sign_test_counts_every_pattern():
    assert compositions.sign_test(np.array([[1.0, -1], [2, -2], [-0.5, 0.5]])) == 4 / 8


def test_seasons_are_averaged_and_the_sexes_of_a_length_are_summed():
    twice = np.array([10.0, 12, 10, 12])
    seasons = [samples([[1, 0, 0, 0]] * 3, "spring", twice), samples([[0, 0, 0, 1]], "fall", twice)]
    table = compositions.composition_table(compositions.composition_cells(seasons))
    assert list(table) == ["source", "length", "observed", "fitted"]
    assert table.iloc[:, 1:].to_numpy() == pytest.approx(
        np.array([[10, 0.75, 0.45], [12, 0.25, 0.55]])
    )


def test_pareto_k_allows_for_draws_that_repeat_one_another():
    rng, slow = np.random.default_rng(1), np.zeros(8000)
    for i in range(1, len(slow)):
        slow[i] = 0.6 * slow[i - 1] + rng.normal()
    (efficiency,) = arviz_calls.relative_efficiency(slow[:, None])
    assert efficiency == pytest.approx((1 - 0.6) / (1 + 0.6), rel=0.2)
    k, unaware = (arviz_calls._smoother()(slow.copy(), each)[1] for each in (efficiency, 1.0))
    assert arviz_calls.pareto_smooth(slow[:, None])[1][0] == pytest.approx(k) != unaware
