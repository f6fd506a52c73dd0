"""The table [advice], on stocks whose numbers can be worked out on paper."""

import numpy as np
import pytest
from support.known_run import known_run

import pandalus
from pandalus.comparison.differences import headline_advice


def stated(advice, b_bmsy=(1.0, 1.0)):
    """K is 1000 and MSY 100, so Bmsy is 500 and Fmsy 0.2. The last catch is 50, in 2020."""
    run = known_run(np.array(b_bmsy))
    run.model = type(run.model)(run.settings.replace(advice=advice), run.model.tables)
    return run


def catches(advice):
    return dict(zip(advice.options["label"], advice.options["catch"], strict=True))


def test_the_usual_options_follow_the_interim_year():
    run = stated({"basis": "nafo", "interim_catch": 150, "previous_tac": 70})
    advice = pandalus.advise(run)
    # The stock is 500 + 100 - 150 = 450, and the current F is 50 / 500.
    expected = {"NAFO rule": 0.85 * 90, "No catch": 0, "Fmsy": 90, "Current F": 45}
    assert advice.year == 2022
    assert list(catches(advice)) == [*expected, "Last year's TAC"]
    assert catches(advice) == pytest.approx(expected | {"Last year's TAC": 70})
    headline = headline_advice(run)
    assert (headline.year, headline.catch) == (2022, pytest.approx(0.85 * 90))


def test_arguments_are_laid_over_the_table():
    run = stated({"basis": "nafo", "interim_catch": 150, "nafo": {"target": 0.5, "h": 0.6}})
    other = pandalus.advise(run, catch=5)
    assert (other.year, other.options["scenario"].tolist()) == (2022, ["catch=5"])
    # At the current F the stock grows to 550.
    assert catches(pandalus.advise(run, interim_f=1))["NAFO rule"] == pytest.approx(55)
    assert catches(pandalus.advise(run, nafo={"h": 0.5}))["NAFO rule"] == pytest.approx(45)


def test_every_option_is_held_to_the_limits_of_the_basis():
    options = [{"label": "None", "catch": 0}, {"label": "ICES", "rule": "ices"}]
    options += [{"label": f"{risk}", "max_risk": risk} for risk in (0.1, 0.6)]
    # With no catch the poorer draw grows from 0.25 to 0.34, which is above Blim but below 0.4.
    advice = pandalus.advise(stated({"basis": "dfo", "years": 1, "options": options}, (0.25, 1)))
    table = advice.options.set_index("label")
    assert set(table["blim"]) == {0.4} and table.at["None; 0.1", "p_below_blim"] == 0.5
    assert advice.labels["0.1"] == "catch=0"


def test_a_cap_starts_from_the_previous_advice():
    table = {"cap": 0.2, "previous_tac": 70, "interim_catch": 100}
    assert catches(pandalus.advise(stated(table)))["ICES rule"] == pytest.approx(84)
    run = stated(table | {"previous_advice": 60})
    assert catches(pandalus.advise(run))["ICES rule"] == pytest.approx(72)
    assert headline_advice(run).catch == pytest.approx(72)


def test_an_option_can_be_the_basis():
    options = [{"label": "A", "catch": [10, 20]}, {"label": "B", "f": 0.5}]
    run = stated({"basis": "B", "options": options})
    assert list(catches(pandalus.advise(run)).items()) == [("B", pytest.approx(50)), ("A", 10)]
    assert headline_advice(run).catch == pytest.approx(50)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"previus_tac": 5}, "previous_tac"),
        ({"catch": 5}, r"\[\[advice.options\]\]"),
        ({"basis": "icse"}, "ices"),
        ({"previous_tac": -1}, "previous_tac"),
        ({"options": [{"catch": 1}]}, "label"),
        ({"options": [{"label": "A", "catch": 1, "f": 1}]}, "just one"),
        ({"options": [{"label": "A", "catch": 1}, {"label": "A", "f": 1}]}, "labelled 'A'"),
        ({"options": [{"label": "A", "rule": "mine"}]}, "Unknown rule"),
        ({"interim_catch": {"2020": 5}}, "must begin in 2021"),
        ({"nafo": {"h": 0.7}}, "not asked for"),
        ({"predator": 5}, "no predator"),
    ],
)
def test_a_mistake_is_named(table, message):
    with pytest.raises(pandalus.InputError, match=message):
        pandalus.advise(stated(table), catch=1)
