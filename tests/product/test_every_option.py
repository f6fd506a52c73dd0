"""Every structural option of every model, through every command and simulation."""

import importlib

import numpy as np
import pandas as pd
import pytest

import pandalus
from pandalus.api.fitting import prepare
from pandalus.models.registry import model_summaries
from pandalus.report import page
from pandalus.runs.run import fit_model

VARIANTS = {
    f"{model}: {name}": make
    for model in model_summaries()
    for name, make in importlib.import_module(
        f"support.variants_{model.replace('-', '_')}"
    ).VARIANTS.items()
}


@pytest.fixture(scope="module")
def drawn():
    return set()


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIANTS)
def test_an_option_survives_every_command(name, tmp_path, drawn, monkeypatch):
    model = VARIANTS[name]()
    brief = model.settings.sampling.replace(engine="embedded", chains=2, draws=60)
    fit_model(type(model)(model.settings.replace(sampling=brief), model.tables)).save(
        tmp_path / "run"
    )
    run = pandalus.load(tmp_path / "run")

    if model.gives_advice:
        risk = pandalus.advise(run).risk
        assert np.isfinite(risk.drop(columns="scenario")).all().all()
        assert list(risk)[3 : 2 + run.status.shape[1]] == list(run.status)[1:]
        rules = ["index"] * bool(model.index_timing) + ["ices-msy"] * ("b_bmsy" in risk)
        seen = None if model.quick_to_fit else "true"
        loop = {"years": 4, "replicates": 8, "survey_every": 2, "data_lag": 1, "cap": 0.2}
        tested = pandalus.evaluate(run, rule=rules, assessment=seen, save=False, **loop)
        assert np.isfinite(tested.performance["median_catch"]).all()
    else:
        with pytest.raises(pandalus.InputError, match="no catch advice"):
            pandalus.advise(run)

    further = 2 if model.gives_advice else 0
    tables, truth = pandalus.simulate(run, years=further)
    simulated = prepare(tables, settings=run.settings)
    assert simulated.last_year >= model.last_catch_year + further
    # Simulated samples come in the model's own classes, so they need no bins.
    lacking = model.stan_data().keys() ^ simulated.stan_data().keys()
    assert [key for key in lacking if "_bin" not in key] == []
    assert not all(map(pd.DataFrame.equals, tables.values(), run.model.tables.values()))
    assert set(run.parameters["parameter"]) <= set(truth["quantity"])

    if model.gives_advice:
        trigger = run.settings.reference_points.btrigger
        moved = pandalus.rebase(run, {"blim": trigger}).status
        pd.testing.assert_series_equal(
            moved["p_below_blim"], run.status["p_below_btrigger"], check_names=False
        )

    summary = pandalus.check(run, peels=1).summary
    assert not summary.to_string().count("could not be fitted")
    assert (tmp_path / "run/checks/retrospective.csv").read_text().count("\n1,") > 0

    # Drawing is most of a report's time. Every plot is built; each kind is drawn once a model.
    def draw_new(figures):
        new = [figure for figure in figures if (model.name, figure.name) not in drawn]
        drawn.update((model.name, figure.name) for figure in new)
        assert all(image.startswith(b"\x89PNG") for image in draw_all(new))
        return [b"" for figure in figures if figure.plot().layers]

    draw_all = page.draw_all
    monkeypatch.setattr(page, "draw_all", draw_new)
    assert "Stan program" in pandalus.write_report(run).read_text(encoding="utf-8")
