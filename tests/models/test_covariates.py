"""Covariates are read, standardised, lagged and reported in one place for every model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandalus import InputError
from pandalus.inputs.series import SeriesData
from pandalus.inputs.source import Source
from pandalus.models.covariates import Covariate, Covariates, read_covariates
from pandalus.models.draws import Quantity
from pandalus.models.drivers import drivers_in
from pandalus.models.effects import bayes_factor, effect_notes, effect_table

YEARS = range(2003, 2009)
WARMTH = pd.DataFrame({"year": range(2001, 2009), "warmth": [9.0, 1, 2, 3, 4, 5, 6, 8]})


def read(table=WARMTH, key="covariates", **section):
    sections = {"warmth": Covariate.parse({"acts_on": "M", **section}, "test")}
    filled, tables, _ = read_covariates(Source(Path(), {key: table}), SeriesData(), sections, YEARS)
    return Covariates(filled, tables["covariates"])


def effect_draws(mean, sd, count=2000):
    values = stats.norm.ppf((np.arange(count) + 0.5) / count, mean, sd)
    return {"effect": Quantity(values[:, None], {"series": ["warmth"]})}


@pytest.mark.parametrize("key", ["covariates", "file"])
def test_the_values_that_act_are_standardised(key):
    acting = np.array([1, 2, 3, 4, 5, 6])  # those of 2002 to 2007, a year before their effect
    scores = read(key=key, lag=1).scores("warmth", np.array(YEARS))
    assert scores == pytest.approx((acting - 3.5) / acting.std(ddof=1))


def test_a_given_standardisation_is_kept():
    assert read(mean=2, sd=4).scores("warmth", np.array([2008])) == pytest.approx([1.5])


def test_the_future_is_what_is_known_then_what_is_given_or_the_recent_mean():
    driver = read(lag=1).drivers["warmth"]
    assert [driver.acting_in(year) for year in (2009, 2010)] == [8, pytest.approx(26 / 5)]
    given = [driver.acting_in(year, [7, 0], 2009) for year in range(2009, 2013)]
    assert given == [8, 7, 0, 0]


def test_a_step_and_the_fitted_years_have_the_same_factor():
    covariates, draws = read(), effect_draws(0.3, 0.1, 5)
    by_hand = np.exp(
        draws["effect"].values[:, 0] * (8 - 28 / 6) / np.std([2, 3, 4, 5, 6, 8], ddof=1)
    )
    assert covariates.factor("M", draws, {"warmth": 8}) == pytest.approx(by_hand)
    assert covariates.yearly_factor("M", draws, np.array(YEARS))[:, -1] == pytest.approx(by_hand)
    assert covariates.factor("recruitment", draws, {"warmth": 8}) == 1


def test_a_step_can_look_at_the_next_year():
    covariates, draws = read(), effect_draws(0.3, 0.1, 5)
    ahead = covariates.factor("M", draws, drivers_in(covariates.drivers, 2007), ahead=True)
    assert ahead == pytest.approx(covariates.factor("M", draws, {"warmth": 8}))


def test_only_a_gap_that_matters_is_refused():
    gappy = WARMTH.assign(warmth=WARMTH["warmth"].mask(WARMTH["year"] == 2002))
    assert read(gappy).sections["warmth"].mean == pytest.approx(28 / 6)
    with pytest.raises(InputError, match="no value for 2002, which acts on 2003"):
        read(gappy, lag=1)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (WARMTH.assign(warmth=4.0), "same in every year"),
        (WARMTH.rename(columns={"warmth": "wramth"}), "wramth"),
    ],
)
def test_a_covariate_that_cannot_serve_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        read(table)


@pytest.mark.parametrize("estimate", [0, 0.1, 0.2, 0.3])
def test_the_bayes_factor_is_the_ratio_of_the_marginal_likelihoods(estimate):
    # One normal estimate of the effect, with an SE of 0.1, under the default prior's SD of 0.5.
    variance = 1 / (0.1**-2 + 0.5**-2)
    draws = effect_draws(variance * estimate / 0.1**2, np.sqrt(variance))
    exact = stats.norm.pdf(estimate, 0, np.hypot(0.1, 0.5)) / stats.norm.pdf(estimate, 0, 0.1)
    found = bayes_factor(read().parameters[0], draws["effect"].values[:, 0])
    assert found == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    ("section", "mean", "sd", "verdict", "words"),
    [
        ({}, -0.4, 0.05, "yes", "by -33% (90% interval -38% to -27%). It improves prediction"),
        ({}, 0, 0.05, "no", "does not improve"),
        ({}, 0.1, 0.4, "unclear", "not shown to improve"),
        ({"effect": 0.2}, 0.2, 1e-300, "not tested", "changes M by +22%."),
    ],
)
def test_the_effect_is_put_in_words(section, mean, sd, verdict, words):
    table = effect_table(read(**section), effect_draws(mean, sd), prior_only=False)
    assert table["improves_prediction"].tolist() == [verdict]
    assert words in effect_notes(table)[0]
