"""The other packages' forms of the tests, against cases that are worked out here."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.known_run import known_run

import pandalus
from pandalus.checks import peers, residuals

NONE = pd.DataFrame(columns=["series", "year", "residual"])


def values(table):
    return dict(zip(table["test"], zip(table["value"], table["verdict"], strict=True), strict=True))


@pytest.mark.parametrize("signs", ["+++--+", "++++-----+", "+-+-+--"])
def test_the_approximate_runs_test_has_the_mean_and_variance_of_all_orders(signs):
    def runs(order):
        return len(list(itertools.groupby(order)))

    n, ups = len(signs), signs.count("+")
    counts = [runs(i in up for i in range(n)) for up in itertools.combinations(range(n), ups)]
    expected = stats.norm(np.mean(counts), np.std(counts)).cdf(runs(signs))
    assert peers.approximate_runs_test(np.array(list(signs)) == "+") == pytest.approx(expected)


def test_the_approximation_fails_more_series_of_random_signs_than_its_level_allows():
    series = np.array(list(itertools.product([True, False], repeat=10)))
    exact, approximate = (
        np.mean([test(signs) < 0.05 for signs in series])
        for test in (residuals.runs_test, peers.approximate_runs_test)
    )
    assert (round(exact, 3), round(approximate, 3)) == (0.039, 0.059)  # as the manual says


def test_one_step_residuals_are_tested_as_in_spict():
    alternating = np.tile([1.0, -1.0], 5)  # its autocorrelations are -0.9, 0.8, -0.7 and 0.6
    table = pd.DataFrame({"series": "a", "year": range(10), "residual": alternating + 0.8})
    found = values(peers.peer_table(known_run([1.0]), NONE, table, NONE))
    assert found["one_step_autocorrelation"] == (pytest.approx(stats.chi2(3).sf(23)), "fail")
    p = stats.ttest_1samp(table["residual"], 0).pvalue
    assert 0.01 < p < 0.05  # so that our own check would pass it
    assert found["one_step_bias"] == (pytest.approx(p), "fail")
    assert found["one_step_normality"][1] == "fail"


def test_the_span_is_that_of_the_95_percent_interval():
    run = known_run(np.exp(np.linspace(-1.25, 1.25, 1001)))  # the 90% interval spans 9.5
    (row, _) = peers.peer_table(run, NONE, NONE, NONE).itertuples()
    assert (row.value, row.verdict) == (pytest.approx(np.exp(0.95 * 2.5)), "fail")


@pytest.mark.parametrize(("naive_errors", "expected"), [([0, 0.04], 0.5), ([0, 0.4], 0.25)])
def test_the_adjusted_mase_puts_a_floor_under_the_mean_naive_error(naive_errors, expected):
    hindcasts = pd.DataFrame(
        {"series": "a", "observed": 1.0, "naive": np.exp(naive_errors), "q50": np.exp(-0.05)}
    )
    found = values(peers.peer_table(known_run([1.0]), NONE, NONE, hindcasts))
    assert found["adjusted_mase"] == (pytest.approx(expected), "pass")


def test_they_are_saved_and_raise_no_doubt(tmp_path, monkeypatch):
    archive = Path(__file__).parents[1] / "released" / "0.2" / "surplus.tar.xz"
    shutil.unpack_archive(archive, tmp_path, filter="data")
    tally = pandalus.check(tmp_path, peels=0).tally
    doubts = pandalus.load(tmp_path).doubts
    monkeypatch.setattr(peers, "LEVEL", 1.0)
    assert pandalus.check(tmp_path, peels=0).tally == tally
    assert pandalus.load(tmp_path).doubts.equals(doubts)
    saved = pd.read_csv(tmp_path / "checks" / "peer_tests.csv").query("test != 'status_span'")
    assert (set(saved["peer"]), set(saved["verdict"])) == ({"SPiCT", "JABBA"}, {"fail"})
