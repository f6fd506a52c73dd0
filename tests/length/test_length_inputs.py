"""Units, scale, settings and length samples, as a user gives them."""

import numpy as np
import pandas as pd
import pytest
from support.variants_length import VARIANTS, WIDE_PRIORS, build, simulated_frames

from pandalus.api.fitting import prepare
from pandalus.errors import InputError
from pandalus.inputs.assessment import assessment_text
from pandalus.inputs.writing import csv_text
from pandalus.sampling.density import Density
from pandalus.sampling.render import build_program

WEIGHTS = ["catch", "autumn", "winter"]
DATED = {"population": {"form": "dated"}}


def scaled(factor, columns=WEIGHTS, **headers):
    series = simulated_frames()["file"]
    series[columns] *= factor
    return {"file": series.rename(columns=headers)}


def with_samples(lengths, **settings):
    return build({**simulated_frames(), "lengths": pd.DataFrame(lengths)}, **settings)


@pytest.mark.parametrize(
    "frames, settings",
    [
        (scaled(1e-3), {"data": {"unit": "kt"}}),
        (scaled(1e-3, catch="catch (kt)"), {}),
        (scaled(1e-3, ["catch", "winter"], catch="catch (kt)", autumn="autumn (t)"), {}),
    ],
)
def test_kilotonnes_give_the_same_stock_in_kilotonnes(frames, settings):
    tonnes, kilotonnes = build(), build(frames, **settings)
    start = tonnes.initial_values(np.random.default_rng(1))
    results = []
    for model, factor in ((tonnes, 1), (kilotonnes, 1e-3)):
        density = Density(build_program(model))
        point = density.unconstrain(start | {"sigma_obs": factor * start["sigma_obs"]})
        results.append((density.evaluate(point)[1], density.constrain(point)["biomass"] / factor))
    assert (tonnes.unit, kilotonnes.unit) == ("t", "kt")
    for first, second in zip(*results, strict=True):
        np.testing.assert_allclose(first, second, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    "frames, settings, words",
    [
        (scaled(1e-3), {}, 'unit = "kt".*set K'),
        (scaled(1e3), {}, "state their unit"),
        (scaled(1), {"data": {"unit": "kt"}}, "not in kt"),
        (scaled(0.03), {}, "sigma_obs.*drowns"),
        (scaled(1e-4, ["autumn"]), {}, r"logflat.*\[indices.autumn\]"),
        (scaled(1), {"data": {"unit": "baskets"}}, "data.unit"),
        (None, {"classes": {"width": 0.7}}, "whole number"),
        (None, {"classes": {"upper": 24}}, "Linf near 27.2"),
        (None, {"maturity": {"length": 190}}, "no eggs"),
        (None, {"maturity": {"shares": [0, 1]}}, "2 values, but there are 12"),
        (None, {"start": {"year": 2003}}, "start.year"),
        (None, {"priors": {"Lnf": 27}}, "Did you mean 'Linf'"),
        (None, {"priors": {"phi_R": 1}}, "phi_R must be"),
        (None, {"catch": {"concentration": 50}}, "catch.concentration.*no length samples"),
        (None, {"indices": {"autumn": {"L50": 14, "selectivity": "shared"}}}, "autumn.L50"),
        (None, {"indices": {"autumn": {"L50": 14}}, "priors": {"L50_s": 15}}, "priors.L50_s"),
        (None, {"indices": {"autumn": {"sigma": 0}}}, "must be above 0"),
        (None, {"priors": {"steepness": 0.7, "R0": 1e9}}, '"paper" has no R0 and steepness'),
        (None, {**DATED, "priors": {"K": 1e10}}, '"dated" has no K'),
        (None, {**DATED, "priors": {"steepness": 0.2}}, "steepness must be above 0.2"),
        (None, {**DATED, "classes": {"lower": 12}}, "above the lowest class"),
        (scaled(0, ["catch"]), DATED, "Set priors.R0"),
        (scaled(1e-4, ["autumn"]), DATED, "logflat"),
        (None, {"catch": {"sample_timing": 0.2}}, "catch.sample_timing"),
        (None, {"population": {"M_at_length": [7, 1.7]}}, "pairs of a length"),
        (None, {"population": {"M_at_length": [[9, 1], [7, 2]]}}, "in order"),
        (None, {"population": {"M_at_length": [[0.6, 26], [1.7, 7]]}}, "length first"),
        (None, {"population": {"M_at_length": [[7, 1]]}, "priors": {"M": 1}}, "M_factor can"),
        (None, {"reference_points": {"basis": "b0", "target": 30}}, "target"),
        (None, {"covariates": {"cod": {"acts_on": "growth"}}}, "'recruitment' or 'M'"),
    ],
)
def test_bad_input_is_refused_with_the_setting_to_change(frames, settings, words):
    with pytest.raises(InputError, match=words):
        build(frames, **settings)


def test_a_small_stock_is_accepted_once_its_priors_are_set(caplog):
    priors = {"K": "lognormal(median=1e7, sdlog=1)", "sigma_obs": "lognormal(median=2, sdlog=1)"}
    assert build(scaled(1e-3), priors=priors).unit == "t"
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_users_own_prior_on_the_wrong_scale_is_a_warning(caplog):
    build(priors={"K": "lognormal(median=1e6, sdlog=0.5)"})
    assert "set K" in caplog.text


def test_empty_years_at_the_ends_are_not_part_of_the_stock():
    series = simulated_frames()["file"].set_index("year").reindex(range(1995, 2015)).reset_index()
    model = build({"file": series})
    assert (model.first_year, model.last_year) == (2000, 2011)


def test_samples_are_binned_folded_and_scaled_to_the_number_measured(caplog):
    lengths = {"length": [7.5, 8.5, 9.5, 10.5, 35.5], "count": [1, 2, 3, 13, 1], "sample_size": 60}
    samples = with_samples({"year": 2001, **lengths}).gears[0].samples
    np.testing.assert_allclose(samples.counts, [[18, 39, *[0] * 9, 3]])
    for warning in ("10.0% of the animals", "narrow bounds", "Set year = 1996 under [start]"):
        assert warning in caplog.text


def test_a_sampled_survey_gets_its_own_curve_and_the_timing_of_each_year():
    model = build(simulated_frames(["autumn"]), priors=WIDE_PRIORS)
    _, autumn, winter = model.gears
    assert [p.label for p in autumn.curve] == ["L50[autumn]", "spread[autumn]"]
    assert [p.label for p in winter.curve] == ["L50_s", "sigma_s"]
    np.testing.assert_allclose(autumn.samples.timing, np.linspace(0.7, 0.9, 12)[5:])


def test_an_excluded_year_loses_its_sample_too():
    model = build(simulated_frames(["autumn"]), indices={"autumn": {"exclude": [2007]}})
    assert 2007 not in model.gears[1].samples.years
    assert 2008 in model.gears[1].samples.years


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"year": 1990}, "row 1.*outside it"),
        ({"length": [150, 160]}, "in mm"),
        ({"length": [15, 20]}, "from 12.5 to 17.5 mm, which would split"),
        ({"length": [15, 15.8]}, "from 14.6 to 15.4 mm, which would split"),
        ({"count": [0.4, 0.6]}, "sample_size"),
        ({"count": [0, 0]}, "no sample has any counts"),
        ({"source": "spring"}, "autumn"),
    ],
)
def test_bad_samples_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        with_samples({"year": 2006, "length": [15, 17], "count": [40, 60]} | changes)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_saved_settings_and_tables_give_the_same_model(variant, tmp_path):
    model = VARIANTS[variant]()
    (tmp_path / "data").mkdir()
    for name, table in model.tables.items():
        (tmp_path / "data" / f"{name}.csv").write_text(csv_text(table), encoding="utf-8")
    (tmp_path / "assessment.toml").write_text(assessment_text(model.settings), encoding="utf-8")
    again = prepare(tmp_path / "assessment.toml")
    assert again.settings == model.settings
    first, second = build_program(model), build_program(again)
    assert first.code == second.code
    np.testing.assert_equal(first.data, second.data)


@pytest.mark.parametrize(("lengths", "warned"), [([18, 19, 20], True), ([18.5, 19.5, 20.5], False)])
def test_lengths_on_the_edges_of_the_classes_are_pointed_out(lengths, warned, caplog):
    year = simulated_frames()["file"]["year"].max()
    with_samples({"year": year, "length": lengths, "count": 30})
    assert ("set lower = 7.5" in caplog.text) == warned
