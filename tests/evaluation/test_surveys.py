"""When the indices are observed, when they reach the manager, and on what scale."""

import numpy as np
import pandas as pd
import pytest
from support.known_run import known_run

from pandalus import InputError, advise, evaluate
from pandalus.api.fitting import prepare
from pandalus.models.draws import Quantity, yearly
from pandalus.models.dynamics import is_ongoing, usual_interval

YEARS = np.arange(2006, 2021)


def surveyed_run(values, q=(1,), **index):
    """A stock that has been at Bmsy since 2006, with an exact survey in the years of `values`."""
    run = known_run([1.0], index_sd=1e-6)
    table = pd.DataFrame({"year": YEARS, "catch": 100.0, "survey": map(values.get, YEARS)})
    settings = {"priors": {"MSY": 100, "K": 1000}, "indices": {"survey": index}}
    run.model = prepare(table, settings=settings)
    members = [p.member for p in run.model.parameters if p.name == "q"]
    run.quantities["q"] = Quantity(np.array([q]) / 500, {"series": members})
    run.quantities["b_bmsy"] = yearly(np.ones((1, len(YEARS) + 1)), YEARS[0], "state")
    return run


def years_of_news(run, **options):
    """The years in which the manager sees a new value, which an unfished stock always raises."""
    levels = {}

    def watching(seen):
        levels[seen.year] = seen.index()[0]
        return 0

    notes = evaluate(run, rule=watching, years=8, replicates=1, survey_drift=0.1, **options).notes
    return [year for year in list(levels)[1:] if levels[year] > levels[year - 1]], " ".join(notes)


@pytest.mark.parametrize(
    ("years", "interval", "goes_on"),
    [
        ([2016, 2017, 2018, 2020], 1, True),
        ([2010, 2011, 2014, 2017], 3, True),
        ([2003, 2009, 2015], 6, True),
        ([2013, 2014, 2015], 1, False),
        ([2018], 1, True),
    ],
)
def test_the_schedule_of_a_source(years, interval, goes_on):
    assert (usual_interval(years), is_ongoing(np.array(years), 2020)) == (interval, goes_on)


def test_a_survey_of_every_third_year_stays_so_unless_asked():
    run = surveyed_run(dict.fromkeys(range(2007, 2020, 3), 1.0))
    years, notes = years_of_news(run)
    assert years == [2023, 2026]
    assert "survey every 3 years from 2022" in notes
    assert years_of_news(run, survey_every=2)[0] == [2022, 2024, 2026, 2028]
    assert years_of_news(run, data_lag=2)[0] == [2025, 2028]


def test_a_survey_that_has_ended_does_not_start_again_unless_asked():
    run = surveyed_run(dict.fromkeys(range(2006, 2013), 1.0))
    for call, rule in ((evaluate, "index"), (evaluate, "ices"), (advise, "index")):
        with pytest.raises(InputError, match=r"2012.*--survey-every"):
            call(run, rule=rule)
    assert len(evaluate(run, rule="ices", catch=5, assessment="true", years=2).performance) == 2
    assert years_of_news(run, survey_every=3)[0] == [2022, 2025, 2028]


def test_update_waits_for_late_and_rare_surveys_and_knows_the_catches():
    rng = np.random.default_rng(1)
    run = known_run(rng.lognormal(0, 0.05, 400), sigma=0.15, index_sd=0.05, timing=1.0)

    def spread(**options):
        seen_by = {}

        def watching(seen):
            seen_by[seen.year] = np.median(np.log(seen.b_bmsy(84) / seen.b_bmsy(16)) / 2)
            return 100

        evaluate(run, rule=watching, years=5, replicates=16, **options)
        return seen_by[2024], seen_by[2025]

    # Near Bmsy the stock has no slope, so each unseen year adds its process variance.
    seen = 1 / np.hypot(1 / 0.05, 1 / 0.16)
    unseen = np.hypot(seen, 0.15)
    assert spread() == pytest.approx((seen, seen), rel=0.1)
    assert spread(data_lag=1) == pytest.approx((unseen, unseen), rel=0.1)
    assert spread(survey_every=2) == pytest.approx((unseen, seen), rel=0.1)


def test_the_index_rule_allows_for_a_shift_in_catchability():
    run = surveyed_run({y: 1.0 + 2 * (y >= 2019) for y in YEARS}, q=(1, 3), q_shifts=[2019])
    assert advise(run, rule="index").options["catch"][0] == pytest.approx(100)
    row = evaluate(run, rule="index", years=6, replicates=1).performance.iloc[0]
    assert (row["first_catch"], row["median_catch"]) == pytest.approx((100, 100), rel=1e-4)


def test_the_index_rule_allows_for_creep_in_past_and_coming_years():
    run = surveyed_run({y: np.exp(0.05 * (y - 2006)) for y in YEARS}, creep=0.05)
    run.quantities["creep"] = Quantity(np.array([[0.05]]), {"series": ["survey"]})
    row = evaluate(run, rule="index", years=9, replicates=1).performance.iloc[0]
    assert (row["first_catch"], row["median_catch"]) == pytest.approx((100, 100), rel=1e-4)
