"""A posterior with two modes: the values are (mu - 10) squared, so mu is 7 or 13."""

import itertools
import re

import numpy as np
import pytest
from support.mean_model import MeanModel, normal_draws, run_with

from pandalus.checks.acceptance import mode_findings
from pandalus.checks.doubts import find_doubts
from pandalus.models.base import Strategy
from pandalus.runs.run import fit_model

VALUES = [9.0] * 8


def two_modes(start, prior_mean=10.3):
    sides = itertools.chain([-1] * 8, itertools.repeat(1))  # a start is the best of five guesses

    class Squared(MeanModel):
        template = MeanModel.template.with_name("mean_model_squared.stan.jinja")
        strategy = Strategy(start=start)

        def initial_values(self, rng):
            return {"mu": 10 + next(sides) * rng.uniform(2.9, 3.1)}

    sampling = {"draws": 100}
    return fit_model(Squared.of(VALUES, mu=f"normal(mean={prior_mean}, sd=2)", sampling=sampling))


def test_the_search_finds_the_other_mode_and_says_how_the_status_differs():
    run = two_modes("mode")
    assert run.convergence.fit_for_advice  # every chain sits in the higher mode
    doubt = find_doubts(run).iloc[0]
    assert doubt["check"] == "rival_mode"
    # The prior alone sets them apart: (3.3^2 - 2.7^2) / (2 * 2^2) = 0.45.
    assert (
        "0.4 lower in log density, where Level in 2009 is 7.00, against 13.0" in doubt["sentence"]
    )


def test_a_far_lower_mode_is_no_rival():
    (found,) = mode_findings(two_modes("mode", prior_mean=17))  # 10.5 lower
    assert found.verdict == "pass"


def test_chains_that_start_from_pilots_are_found_in_different_modes():
    doubt = find_doubts(two_modes("pilot")).iloc[0]
    assert doubt["check"] == "rival_mode"
    there, here = re.search(r"Level in 2009 is (\S+), against (\S+) in", doubt["sentence"]).groups()
    assert (float(there), float(here)) == pytest.approx((7, 13), abs=0.1)


@pytest.mark.parametrize(
    ("last_chain", "verdict"),
    [
        (normal_draws(14, 1, 200), "fail"),
        (normal_draws(12, 1, 200), "pass"),  # it overlaps the others
        (np.full(200, 14.0), "pass"),  # stuck, which is for R-hat to tell
    ],
)
def test_one_chain_apart(last_chain, verdict):
    draws = np.r_[np.tile(normal_draws(10, 1, 200), 3), last_chain]
    (found,) = mode_findings(run_with(MeanModel.of(VALUES), draws))
    assert found.verdict == verdict


def test_chains_from_one_start_with_no_record_of_the_search_test_nothing():
    class FromMode(MeanModel):
        strategy = Strategy(start="mode")

    (found,) = mode_findings(run_with(FromMode.of(VALUES), normal_draws(10, 1)))
    assert found.verdict == "not tested"
