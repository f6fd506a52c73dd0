"""What the settings of the surplus model mean, and which are refused."""

import re

import numpy as np
import pytest
from support.variants_surplus import INDICES, VARIANTS, simulated_table, with_warmth

import pandalus
from pandalus import priors
from pandalus.api.fitting import prepare
from pandalus.inputs.assessment import assessment_text
from pandalus.sampling.render import build_program, render


def prepared(table=None, **settings):
    table = with_warmth(simulated_table()) if table is None else table
    return prepare(table, settings={"indices": INDICES, **settings})


@pytest.mark.parametrize("name", ["skagerrak", "west-greenland"])
def test_changing_every_number_leaves_the_program_unchanged(name, tmp_path):
    file = pandalus.copy_example(name, tmp_path)
    before = build_program(prepare(file))
    numbers = r"(?<=[= ])(\d{1,3}\.\d+|\d{1,3})(?=[,)\n ])"
    file.write_text(re.sub(numbers, lambda n: str(float(n[0]) * 1.1), file.read_text()))
    after = build_program(prepare(file))
    assert after.code == before.code
    assert after.data["MSY_lower"] == pytest.approx(1.1 * before.data["MSY_lower"])


def test_numbers_that_switch_a_term_off_leave_the_program_unchanged():
    def program(m, sigma, timing):
        indices = {"survey": {"timing": timing}}
        return render(
            prepared(production={"shape": m}, priors={"sigma_process": sigma}, indices=indices)
        )

    assert program(1, 0, 0) == program(2.5, 0.1, 0.5)


@pytest.mark.parametrize("name", VARIANTS)
def test_saved_settings_and_a_peel_give_the_same_program(name, tmp_path):
    model = VARIANTS[name]()
    (tmp_path / "data").mkdir()
    for key, table in model.tables.items():
        table.to_csv(tmp_path / f"data/{key}.csv", index=False)
    (tmp_path / "assessment.toml").write_text(assessment_text(model.settings))
    assert prepare(tmp_path).settings == model.settings
    assert render(model.peel(2009)) == render(model)


def test_a_program_holds_only_its_own_terms_and_none_of_the_users_text():
    table = simulated_table()[["year", "catch", "cpue"]].rename(columns={"cpue": "} evil /*"})
    code = pandalus.show_stan(table, settings={"title": "evil"})
    assert not re.search("evil|holling|fox|pella|#include", code)


def test_defaults_scale_with_the_catches_and_are_announced(caplog):
    table = simulated_table()
    with caplog.at_level("INFO", "pandalus"):
        small = prepared(table).settings.priors
    large = prepared(table.assign(catch=1000 * table["catch"])).settings.priors
    assert large.MSY["median"] == pytest.approx(1000 * small.MSY["median"])
    assert large.replace(MSY=small.MSY) == small
    assert f"MSY = {small.MSY}" in caplog.text


def test_priors_are_the_same_in_python_and_in_text():
    as_object = prepared(priors={"K": priors.loguniform(lower=1, upper=665)})
    assert as_object.settings == prepared(priors={"K": "loguniform(lower=1, upper=665)"}).settings


def test_a_fixed_bmsy_over_k_is_a_fixed_shape():
    model = prepared(production={"shape": "estimated"}, priors={"Bmsy_K": 0.5})
    assert model.settings.production.shape == pytest.approx(2)


def test_without_the_last_catch_advice_is_for_that_year():
    table = simulated_table()
    table.loc[13, "catch"] = np.nan
    run = pandalus.fit(table, settings={"indices": INDICES}, engine="embedded", draws=50)
    assert run.status["year"].iloc[-1] == pandalus.advise(run).year == 2013
    assert run.status["f_fmsy"].isna().tolist() == [False] * 13 + [True]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"priors": {"MSY": 10, "r": 0.3, "K": 100}}, "determine the third"),
        ({"priors": {"Fmsy": 0.1, "r": 0.3}}, "one of them"),
        ({"priors": {"msy": 10}}, "priors.msy.*Did you mean 'MSY'"),
        ({"prior": {}}, "Did you mean 'priors'"),
        ({"priors": {"K": -3}}, "K must be above 0"),
        ({"priors": {"K": "uniform(lower=-1, upper=3)"}}, "K must be above 0"),
        ({"priors": {"K": "normal(mean=-50, sd=1)"}}, "almost all of it lies outside"),
        ({"priors": {"K": "logflat()"}}, "improper"),
        ({"priors": {"Vmax": 3}}, r"needs a \[predator\]"),
        ({"priors": {"m": 3}}, "estimated"),
        ({"priors": {"b_bmsy": {1950: "normal(mean=1, sd=0.1)"}}}, "2000 to 2014"),
        ({"priors": {"b_bmsy": {2005: 1.0}}}, "cannot be fixed"),
        ({"production": {"shape": "shaefer"}}, "Did you mean 'schaefer'"),
        ({"production": {"shape": -1}}, "above 0"),
        ({"indices": {"survey": {"sigma": 0}}}, "standard error above zero"),
        ({"indices": {"survey": {"error_scale": {2000: 2}}}}, "no value in 2000"),
        ({"indices": {"surveys": {}}}, "survey"),
        ({"predator": {"biomass": "eaten"}}, "year 2000.*missing"),
        ({"production": {"productivity": "random"}}, "random_walk.*shifts"),
        ({"production": {"productivity": {"shifts": []}}}, "random_walk.*shifts"),
        ({"production": {"productivity": {"shifts": [2000]}}}, "from 2001 to 2013"),
        ({"priors": {"sigma_productivity": 0.1}}, "needs productivity"),
        ({"catch": {"sigma": -1}}, "above 0"),
        ({"catch": {"missing_sd": 0.5}}, "needs missing"),
        ({"indices": {"survey": {"q_shifts": [2002]}}}, "no value for its catchability before"),
        ({"indices": {"survey": {"q_shifts": [2006, 2007]}}}, "catchability from 2006"),
        ({"indices": {"survey": {"q_shifts": [2006], "q": 1}}}, "fixed q cannot shift"),
        ({"covariates": {"warmth": {"acts_on": "M"}}}, "productivity"),
        ({"covariates": {"warmth": {"acts_on": "productivity", "lag": 1}}}, "no value for 1999"),
        ({"reference_points": {"blim": 0.9}}, "must not be above btrigger"),
        ({"sampling": {"draws": 10**7}}, "limit"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(pandalus.InputError, match=message):
        prepared(**settings)


def test_with_everything_fixed_a_fit_is_the_deterministic_model():
    fixed = {"K": 1000, "MSY": 100, "P1": 1.7, "sigma_process": 0}
    settings = {"priors": fixed, "indices": {"cpue": {"q": 0.002, "sigma": 0.1}}}
    run = pandalus.fit(simulated_table(), settings=settings, engine="embedded", draws=200)
    assert run.convergence.converged
    assert run.status["b_bmsy"][1] == pytest.approx(1.7 + 0.2 * 1.7 * 0.3 - 40 / 500)
