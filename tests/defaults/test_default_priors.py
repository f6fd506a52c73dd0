import numpy as np
import pandas as pd
import pytest
from support.variants_surplus import hand_made

import pandalus
from pandalus import InputError, priors
from pandalus.api.fitting import prepare
from pandalus.inputs.assessment import example_files, read_assessment
from pandalus.inputs.priors import parse_prior
from pandalus.models.loading import open_model
from pandalus.models.surplus.settings import LIFE_HISTORIES

MATURE = [60, 80, 100, 90, 70, 60, 50, 55, 50, 45, 50, 48]
GROWING = [2, 5, 9, 15, 22, 30, 41, 55, 63, 80, 100, 96]
WIDE = "lognormal(median=0.3, sdlog=2)"


def prepared(catches, **settings):
    years = 2000 + np.arange(len(catches))
    table = pd.DataFrame({"year": years, "catch": catches, "survey": 10.0 + years % 2})
    return prepare(table, settings=settings)


@pytest.mark.parametrize(
    ("given", "pair"),
    [
        ([], {"MSY", "Fmsy"}),
        (["MSY"], {"MSY", "Fmsy"}),
        (["Fmsy"], {"MSY", "Fmsy"}),
        (["r"], {"MSY", "r"}),
        (["K"], {"K", "Fmsy"}),
        (["K", "r"], {"K", "r"}),
        (["K", "MSY"], {"K", "MSY"}),
    ],
)
def test_the_defaults_complete_a_pair_and_replace_nothing(given, pair):
    filled = prepared(MATURE, priors=dict.fromkeys(given, WIDE)).settings.priors
    assert {name for name in ("MSY", "Fmsy", "r", "K") if getattr(filled, name)} == pair
    assert all(getattr(filled, name) == parse_prior(WIDE) for name in given)


@pytest.mark.parametrize(
    ("catches", "is_above"),
    [
        (MATURE, False),
        (GROWING, True),
        ([*GROWING, None], True),
        ([*GROWING, 70, 60, 60], False),
        ([100] * 12, False),
        ([95] * 11 + [100], False),
        ([10, 40, 100], True),
    ],
)
def test_with_no_prior_on_f_msy_is_above_the_catches_only_while_they_grow(catches, is_above):
    assert (
        prepared(catches, priors={"f_fmsy": {}}).settings.priors.MSY["median"] > 100
    ) == is_above


@pytest.mark.parametrize(("shape", "unfished"), [("schaefer", 2), ("fox", np.e)])
def test_a_stock_is_taken_to_begin_unfished_only_if_its_catches_begin_small(shape, unfished):
    def first_state(catches):
        parameters = prepared(catches, production={"shape": shape}).parameters
        return next(p for p in parameters if p.name == "P1").quantile([0.05, 0.5, 0.95])

    assert first_state(GROWING)[1] == pytest.approx(unfished, rel=0.01)
    low, _, high = first_state(MATURE) / unfished
    assert low < 0.1 and high > 1


def test_a_young_fishery_is_doubted_only_where_msy_rests_on_its_default():
    def doubts(catches, MSY, **settings):
        model = prepared(catches, **settings)
        return "young_fishery" in [c.name for c in model.caveats(hand_made(model, MSY=MSY))]

    assert doubts(GROWING, MSY=200)
    assert not doubts(GROWING, MSY=60)
    assert not doubts(MATURE, MSY=200)
    assert not doubts(GROWING, MSY=200, priors={"MSY": "lognormal(median=200, sdlog=0.2)"})


def test_a_simulated_fishery_that_has_only_begun_is_not_called_overfished():
    """Its catches have reached a quarter of MSY, which is 400."""
    rng, biomass = np.random.default_rng(1), [4000.0]
    for catch in GROWING:
        B = biomass[-1]
        biomass.append((B + 0.4 * B * (1 - B / 4000) - catch) * rng.lognormal(0, 0.08))
    survey = biomass[:-1] * rng.lognormal(0, 0.15, len(GROWING))
    table = pd.DataFrame({"year": range(2000, 2012), "catch": GROWING, "survey": survey})
    default, without_f = (
        pandalus.fit(table, settings={"priors": given}, engine="embedded", draws=300)
        for given in ({}, {"f_fmsy": {}})
    )
    for run in (default, without_f):
        status = run.status.set_index("year").loc[2011]
        assert status["b_bmsy"] > 1.3 and status["f_fmsy"] < 0.6
    # The prior on F/Fmsy holds MSY down, which docs/priors.md counts among its costs.
    low, high = np.quantile(without_f.draws("MSY"), [0.05, 0.95])
    assert low < 400 < high


def test_zero_catches_need_a_scale():
    with pytest.raises(InputError, match="Give MSY or K"):
        prepared([0] * 6)
    assert prepared([0] * 6, priors={"K": WIDE}).settings.priors.P1


@pytest.mark.parametrize("name", LIFE_HISTORIES)
def test_a_life_history_is_saved_as_its_prior(name):
    settings = prepared(MATURE, priors={"Fmsy": name.title()}).settings
    assert parse_prior(settings.model_dump()["priors"]["Fmsy"]) == LIFE_HISTORIES[name]


def test_an_unknown_life_history_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"priors\.Fmsy.*'king crab'.*\"shrimp\".*\"slow\""):
        prepared(MATURE, priors={"Fmsy": "king crab"})


def test_the_examples_state_every_prior_of_their_papers():
    files = {name: read_assessment(path) for name, path in example_files().items()}
    surplus = {name: file for name, file in files.items() if file["model"] == "surplus"}
    assert surplus
    for name, file in surplus.items():
        assert {key for key, prior in prepare(name).settings.priors if prior} == set(file["priors"])


def test_a_prior_is_shown_as_typed_or_with_three_digits():
    typed = priors.lognormal(median=539743, sdlog=0.3015)
    assert typed.rounded() == typed
    computed = priors.lognormal(median=1000 / 7, sdlog=0.1 + 0.2)
    assert str(computed.rounded()) == "lognormal(median=143, sdlog=0.3)"
    narrow = priors.uniform(lower=1.0000001, upper=1.0000002)
    assert narrow.rounded() == narrow
    default = prepared(np.array(MATURE) / 7).settings.priors.MSY
    assert str(default).startswith("lognormal(median=9.02,")


@pytest.mark.parametrize(
    ("added", "left"),
    [
        (["K"], {"K", "Fmsy"}),
        (["r"], {"MSY", "r"}),
        (["K", "r"], {"K", "r"}),
        (["MSY"], {"MSY", "Fmsy"}),
    ],
)
def test_a_prior_laid_over_written_out_defaults_takes_their_place(added, left):
    table = pd.DataFrame({"year": range(2001, 2006), "catch": 5.0, "survey": [3, 2, 4, 3, 2]})
    change = {"priors": dict.fromkeys(added, "lognormal(median=0.5, sdlog=1)")}
    priors = open_model(table, None, open_model(table).settings, change).settings.priors
    assert {name for name in ("MSY", "Fmsy", "r", "K") if getattr(priors, name)} == left
    assert all(getattr(priors, name)["median"] == 0.5 for name in added)
