"""Other reference points, with no new fit."""

import json

import pandas as pd
import pytest

import pandalus
from pandalus.cli.main import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("rebase") / "run"
    pandalus.fit("skagerrak", engine="embedded", chains=2, draws=400, out=out, report=False)
    pandalus.advise(out)
    return out


def test_the_risks_follow_the_new_limits_and_the_draws_stay(folder, tmp_path):
    arguments = ["--set", "blim=0.5", "--set", "btrigger=0.8", "--no-report"]
    assert main(["rebase", str(folder), *arguments, "--out", str(tmp_path / "new")]) == 0
    old, new = pandalus.load(folder), pandalus.load(tmp_path / "new")
    pd.testing.assert_frame_equal(new.draws("b_bmsy"), old.draws("b_bmsy"))
    assert new.status["p_below_blim"].equals(old.status["p_below_btrigger"])
    below = (old.draws("b_bmsy") < 0.8).mean().to_numpy()
    assert new.status["p_below_btrigger"].to_numpy() == pytest.approx(below)
    assert new.settings.reference_points.flim == old.settings.reference_points.flim
    assert not (tmp_path / "new/risk.csv").exists(), "it was measured against the old limits"
    assert json.loads((tmp_path / "new/run.json").read_text())["seed"] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (["--set", "blin=0.4"], "blim"),
        (["--set", "blim=0.9"], "must not be above btrigger"),
        (["--set", "blim"], "KEY=VALUE"),
        (["--set", "blim=low"], "'low'"),
        ([], "Say what to change"),
    ],
)
def test_a_bad_change_gets_one_message(folder, tmp_path, capsys, change, message):
    assert main(["rebase", str(folder), *change, "--out", str(tmp_path / "new")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_the_run_itself_is_not_replaced_unasked(folder):
    with pytest.raises(pandalus.InputError, match="holds a run already"):
        pandalus.rebase(folder, {"blim": 0.4}, out=folder)
    assert pandalus.load(folder).settings.reference_points.blim == 0.3
