"""A model's folder, added beside the four others, is all that it takes."""

import importlib
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import pandalus.models
from pandalus.cli.main import main


@pytest.mark.slow
def test_a_fifth_model_gets_a_command_advice_checks_a_report_and_simulation(tmp_path, monkeypatch):
    folders = [*pandalus.models.__path__, str(Path(__file__).parent)]
    monkeypatch.setattr(pandalus.models, "__path__", folders)
    # The processes that fit the peels do not see the path above, so they are sent the code.
    cloudpickle.register_pickle_by_value(importlib.import_module("pandalus.models.toy.model"))
    monkeypatch.chdir(tmp_path)
    survey = [90, 110, 95, 105, 120, 83, 100, 100, 91, 110]
    pd.DataFrame({"year": range(2001, 2011), "catch": 10, "survey": survey}).to_csv(
        "t.csv", index=False
    )

    assert main(["toy", "t.csv", "--engine", "embedded", "--no-report"]) == 0
    assert main(["advise", "t-run", "--catch", "0,70", "--years", "2"]) == 0
    assert main(["check", "t-run", "--peels", "2"]) == 0
    assert main(["report", "t-run"]) == 0

    risk = pd.read_csv("t-run/risk.csv")
    assert risk["biomass"].tolist() == pytest.approx([100, 100, 100, 30], abs=2)
    assert risk["p_below_blim"].tolist() == pytest.approx([0, 0, 0, 1], abs=0.01)
    assert {"mohn_rho", "mase"} <= set(pd.read_csv("t-run/checks/summary.csv")["check"])
    page = Path("t-run/report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("A constant stock", "catch=70", 'id="projections"'))

    run = pandalus.load("t-run")
    tables, truth = pandalus.simulate(run, years=100, catch=5)
    level, sigma = truth.set_index("quantity")["value"][["level", "sigma"]]
    errors = np.log(tables["file"]["survey"] / level)
    assert tables["file"]["catch"].tolist() == [10] * 10 + [5] * 100
    assert not set(tables["file"]["survey"]) & set(survey)
    assert errors.std() == pytest.approx(sigma, rel=0.25)
    assert abs(errors.mean()) < 4 * sigma / np.sqrt(110)
