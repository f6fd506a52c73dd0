import json
import os
import shutil
import signal
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.known_run import known_run
from support.variants_surplus import INDICES, simulated_table

import pandalus
from pandalus import InputError, PandalusError
from pandalus.models.draws import Quantity
from pandalus.runs import atomic

QUICK = {"settings": {"indices": INDICES}, "engine": "embedded", "draws": 100, "report": False}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return pandalus.fit(simulated_table(), out=tmp_path_factory.mktemp("runs") / "blå run", **QUICK)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.folder, tmp_path / "run")


def test_the_files_have_the_documented_columns(folder):
    headers = {
        "parameters": "parameter,mean,sd,q05,q25,q50,q75,q95,r_hat,ess_bulk,ess_tail",
        "trajectories": "quantity,year,mean,sd,q05,q25,q50,q75,q95",
        "status": "year,b_bmsy,f_fmsy,p_below_blim,p_below_btrigger,p_below_bmsy,p_above_fmsy,"
        "p_above_flim",
    }
    for name, header in headers.items():
        assert (folder / f"{name}.csv").read_text().splitlines()[0] == header
    info = json.loads((folder / "run.json").read_text())
    assert (info["format_version"], info["engine"], info["seed"]) == (2, "embedded", 1)
    assert info["sampling_cpu_seconds"] > 0
    assert info["versions"]["stan"].startswith("2.")


def arviz_and_data(folder):
    with warnings.catch_warnings(action="ignore"):
        import arviz
    return arviz, arviz.from_netcdf(folder / "posterior.nc")


def test_the_tables_follow_from_the_draws_that_arviz_opens(folder):
    _, data = arviz_and_data(folder)
    P = data.posterior["b_bmsy"].sel(year=2013).to_numpy()
    f_fmsy = simulated_table()["catch"][13] / (P * data.posterior["MSY"].to_numpy())
    status = pd.read_csv(folder / "status.csv").set_index("year")
    assert status.loc[2013, "b_bmsy"] == pytest.approx(np.median(P))
    assert status.loc[2013, "f_fmsy"] == pytest.approx(np.median(f_fmsy))
    assert status.loc[2013, "p_below_bmsy"] == np.mean(P < 1)
    assert status.loc[2014].isna().tolist() == [False, True, False, False, False, True, True]
    assert data.posterior["series"].to_numpy().tolist() == ["survey", "cpue"]
    assert data.log_likelihood["y"].shape == (4, 100, 11 + 14)
    assert data.sample_stats["diverging"].dtype == bool
    assert data.log_likelihood["y"]["year"].to_numpy()[-1] == 2013
    assert data.posterior["f_fmsy"].sel(f_fmsy_year=2013).to_numpy() == pytest.approx(f_fmsy)


@pytest.mark.filterwarnings("ignore:Estimated shape")
def test_arviz_finds_the_efficiency_of_the_draws_though_some_have_no_value(folder, tmp_path):
    run = pandalus.load(folder)
    sometimes = np.where(np.arange(400) % 7, 1.5, np.nan)
    run.quantities = {"sometimes": Quantity(sometimes), **run.quantities}
    run.save(tmp_path / "other")
    arviz, data = arviz_and_data(tmp_path / "other")
    ess = arviz.ess(data, method="mean")
    efficiency = np.hstack([v.to_numpy().ravel() for v in ess.data_vars.values()]).mean() / 400
    assert 0.1 < efficiency < 2
    found, told = (arviz.loo(data, pointwise=True, reff=reff) for reff in (None, efficiency))
    np.testing.assert_allclose(found.pareto_k, told.pareto_k)
    loaded = pandalus.load(tmp_path / "other").quantities
    assert list(loaded) == list(run.quantities)
    np.testing.assert_array_equal(loaded["sometimes"].values, sometimes)


def test_what_a_later_release_derives_otherwise_is_loaded_as_saved(original, monkeypatch):
    derive = type(original.model).derive

    def doubled(model, draws):
        return {name: replace(q, values=2 * q.values) for name, q in derive(model, draws).items()}

    monkeypatch.setattr(type(original.model), "derive", doubled)
    loaded = pandalus.load(original.folder)
    np.testing.assert_allclose(loaded.draws("f_fmsy"), original.draws("f_fmsy"), rtol=1e-6)


@pytest.mark.parametrize("repeats", [1, 25])
def test_the_error_of_a_risk_is_binomial_in_the_independent_draws(repeats):
    run = known_run(np.random.default_rng(0).uniform(0.28, 1.28, 8000).repeat(repeats))
    risk, error = run.status.iloc[-1]["p_below_blim"], run.status_mcse.iloc[-1]["p_below_blim"]
    assert error == pytest.approx(np.sqrt(risk * (1 - risk) / 8000), rel=0.1)


def test_loading_and_refitting_give_the_same_run(original, folder):
    for other in pandalus.load(folder), pandalus.fit(folder / "assessment.toml"):
        for table in ("parameters", "trajectories", "status", "priors"):
            pd.testing.assert_frame_equal(getattr(other, table), getattr(original, table))
        assert other.draws("f_fmsy").equals(original.draws("f_fmsy"))
        assert other.stan_code == original.stan_code


def test_editing_a_runs_inputs_changes_a_refit_but_not_the_run(original, folder, caplog):
    file = folder / "assessment.toml"
    file.write_text(file.read_text().replace("blim = 0.3", "blim = 0.4"))
    assert pandalus.load(folder).settings == original.settings
    assert "assessment.toml has changed" in caplog.text
    assert pandalus.fit(file).settings.reference_points.blim == 0.4


def test_a_runs_settings_fit_other_data(original, tmp_path):
    simulated_table()[:10].to_csv(tmp_path / "shorter.csv", index=False)
    run = pandalus.fit(tmp_path / "shorter.csv", settings=original.settings)
    assert run.priors.equals(original.priors)
    assert run.status["year"].max() == 2010


def test_a_run_is_replaced_only_on_request_and_keeps_the_users_files(folder):
    pandalus.advise(folder)
    stale = pandalus.load(folder)
    (folder / "checks/notes.txt").write_text("mine")
    (folder / "checks/retrospective.csv").write_text("of the old draws")
    with pytest.raises(InputError, match="--overwrite"):
        pandalus.fit(simulated_table(), out=folder, **QUICK)
    pandalus.fit(simulated_table(), out=folder, overwrite=True, seed=2, **QUICK)
    assert pandalus.load(folder).info["seed"] == 2
    assert (folder / "checks/notes.txt").read_text() == "mine"
    assert not (folder / "checks/retrospective.csv").exists()
    with pytest.raises(InputError, match="no longer holds this run"):
        pandalus.advise(stale)
    assert not (folder / "risk.csv").exists()
    assert [path.name for path in folder.parent.iterdir()] == ["run"]


@pytest.mark.parametrize("place", ["thesis", "thesis/run.json", "thesis/run.json/below"])
def test_a_bad_destination_is_refused_before_sampling(place, tmp_path, monkeypatch):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/run.json").write_text("{}")
    monkeypatch.setattr("pandalus.api.fitting.fit_model", lambda model: pytest.fail("it sampled"))
    with pytest.raises(InputError, match="--out"):
        pandalus.fit(simulated_table(), out=tmp_path / place, overwrite=True, **QUICK)
    assert (tmp_path / "thesis/run.json").read_text() == "{}"


@pytest.mark.skipif(sys.platform == "win32", reason="sets a POSIX limit")
def test_a_disk_that_fills_during_the_draws_leaves_nothing(original, tmp_path):
    room = (original.folder / "posterior.nc").stat().st_size // 2
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    program = f"{limit}; import sys; from pandalus.cli.main import main; sys.exit(main())"
    arguments = ["rebase", str(original.folder), "--set", "blim=0.4", "--out", "run"]
    ended = subprocess.run(
        [sys.executable, "-c", program, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.returncode == 2
    assert "Cannot write the run to run: File too large" in ended.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_failure_in_the_report_keeps_the_draws(tmp_path, monkeypatch):
    monkeypatch.setattr("pandalus.report.page.draw_all", lambda figures: 1 / 0)
    with pytest.raises(PandalusError, match="draws and tables are safe"):
        pandalus.fit(simulated_table(), out=tmp_path / "run", **QUICK | {"report": True})
    assert len(pandalus.load(tmp_path / "run").draws("K")) == 400


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_kill_at_any_step_leaves_a_whole_run(folder, can_exchange, monkeypatch):
    """The process dies just before its first change to the disk, then its second, and so on."""
    if not can_exchange:
        monkeypatch.setattr(atomic, "_exchange", lambda *_: False)
    run = pandalus.load(folder)
    tables = run.parameters, run.trajectories, run.status, run.status_mcse
    for step in range(1, 100):
        if (child := os.fork()) == 0:
            left = iter(range(step - 1))

            def die_in_time(event, _, left=left):
                changes = ("os.mkdir", "os.rename", "shutil.rmtree")
                if event in changes and next(left, None) is None:
                    os.kill(os.getpid(), signal.SIGKILL)

            try:
                sys.addaudithook(die_in_time)
                run.save(folder, overwrite=True)
                pandalus.advise(run, catch=10, years=1)
                os._exit(0)
            finally:
                os._exit(1)
        status = os.waitpid(child, 0)[1]
        assert pandalus.load(folder).status.equals(tables[2])
        assert len(pd.read_csv(folder / "trajectories.csv")) == len(tables[1])
        if not os.WIFSIGNALED(status):
            break
    assert (status, step > 10) == (0, True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_chains_and_leaves_nothing(tmp_path):
    command = [sys.executable, "-m", "pandalus", "surplus", "west-greenland", "--draws", "40000"]
    with subprocess.Popen(
        [*command, "--engine", "embedded"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("Sampling" in line for line in process.stderr)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(3)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("run.json", '{"format_version": 3}', "format_version 3"),
        ("run.json", "[", "not a run"),
        ("posterior.nc", "cut short", "damaged"),
        ("as_fitted.json", json.dumps({"assessment.toml": "model = 'os.system'"}), "Unknown model"),
        ("as_fitted.json", json.dumps({"../elsewhere": ""}), "damaged"),
    ],
)
def test_a_newer_or_damaged_run_is_refused_by_name(folder, file, content, message):
    (folder / file).write_text(content)
    with pytest.raises(InputError, match=message):
        pandalus.load(folder)
