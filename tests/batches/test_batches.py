import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import loky
import pandas as pd
import psutil
import pytest
import stanli
from support import jobs
from support.mean_model import MeanModel

import pandalus
from pandalus import progress
from pandalus.api.fitting import prepare
from pandalus.batches.batch import Countdown, Failure, fit_key, input_key, run_batch
from pandalus.batches.workers import Workers
from pandalus.checks.peels import fit_peel
from pandalus.errors import InputError, PandalusError
from pandalus.inputs.assessment import assessment_text
from pandalus.inputs.writing import csv_text
from pandalus.runs.atomic import write_file
from pandalus.runs.run import fit_model

VALUES = [9.2, 11.0, 10.4, 8.9, 10.8, 9.9, 11.5, 9.4]


@pytest.fixture
def here():
    return Workers(jobs.Here())


def keyed(**named):
    return {name: (name, job) for name, job in named.items()}


def test_a_stopped_batch_goes_on_where_it_was(here, tmp_path):
    calls = []

    def job(x, cores):
        calls.append(x)
        return x * x

    def ctrl_c(stage, done, total):
        if done == 3:
            raise KeyboardInterrupt

    batch = keyed(a=partial(job, 1), b=partial(job, 2), c=partial(job, 3))
    with progress.watch(ctrl_c), pytest.raises(KeyboardInterrupt):
        run_batch(batch, here, "", tmp_path)
    calls.clear()
    assert run_batch(batch, here, "", tmp_path) == {"a": 1, "b": 4, "c": 9}
    assert len(calls) == 1


def test_the_time_left_follows_the_pace_of_the_new_work(here, tmp_path, monkeypatch, caplog):
    batch = keyed(**{name: partial(jobs.square, 2) for name in "abcd"})
    run_batch({name: batch[name] for name in "abc"}, here, "", tmp_path)
    clock = iter([0, 120])
    monkeypatch.setattr(
        "pandalus.batches.batch.time", SimpleNamespace(monotonic=lambda: next(clock))
    )
    with caplog.at_level("INFO", "pandalus"):
        run_batch(batch, here, Countdown("Refitting", 10), tmp_path)
    assert caplog.messages == ["Refitting: 4 of 10 done, about 12 minutes left."]


def test_damaged_foreign_and_failed_results_are_not_reused(here, tmp_path):
    def value(key, job):
        return run_batch({"a": (key, job)}, here, "", tmp_path)["a"]

    assert value("one", jobs.raises) == Failure("ValueError: no luck")
    assert value("one", partial(jobs.square, 2)) == 4
    (saved,) = tmp_path.iterdir()
    assert value("one", jobs.raises) == 4
    for damage in (
        saved.read_text()[:-3],
        json.dumps(json.loads(saved.read_text()) | {"result": 5}),
    ):
        saved.write_text(damage)
        assert value("one", partial(jobs.square, 3)) == 9
    assert value("two", partial(jobs.square, 4)) == 16


def test_the_key_of_a_fit_follows_data_priors_and_seed():
    models = [
        MeanModel.of(VALUES),
        MeanModel.of([*VALUES[:-1], 9.4 + 1e-12]),
        MeanModel.of(VALUES, mu="normal(mean=10, sd=2.001)"),
        MeanModel.of(VALUES, sampling={"seed": 2}),
    ]
    assert len({fit_key(model) for model in models}) == 4
    assert fit_key(MeanModel.of(VALUES)) == fit_key(models[0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"count": 0}, "1 or more"),
        ({"scheduler": 8786}, "an address"),
        ({"scheduler": "x", "count": 2}, "not both"),
        ({"scheduler": " "}, "empty"),
    ],
)
def test_bad_workers_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        run_batch(keyed(a=jobs.raises), Workers(**options), "")


def test_a_scheduler_without_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pandalus\[dask\]"):
        run_batch(keyed(a=jobs.raises), Workers("never-contacted"), "")


@pytest.mark.parametrize(("count", "cores"), [(1, 8), (3, 2), (8, 1), (20, 1)])
def test_jobs_share_the_cores(monkeypatch, count, cores):
    monkeypatch.setattr(loky, "cpu_count", lambda: 8)
    monkeypatch.setattr("pandalus.batches.workers.can_fork", lambda: False)
    with Workers().start(count) as (_, given):
        assert given == cores


def test_a_fit_keeps_to_the_cores_it_is_given(monkeypatch):
    asked, sample = set(), stanli.Model.sample

    def recorded(self, **options):
        if options["chains"] > 1:
            asked.add(options["parallel_chains"])
        return sample(self, **options)

    monkeypatch.setattr(stanli.Model, "sample", recorded)
    one, three = (fit_peel(MeanModel.of(VALUES), 1, None, cores) for cores in (1, 3))
    assert asked == {1, 3} and one == three


def test_a_scheduler_that_does_not_answer_is_one_message(monkeypatch):
    def silence(*_, **__):
        raise OSError("Timed out")

    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", silence)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        run_batch(keyed(a=jobs.raises), Workers("never-contacted"), "")


@pytest.mark.parametrize("name", pandalus.examples()["name"])
def test_a_model_keeps_its_key_when_it_is_saved_and_read_again(name, tmp_path):
    model = prepare(name)
    write_file(tmp_path / "assessment.toml", assessment_text(model.settings))
    for table, frame in model.tables.items():
        write_file(tmp_path / "data" / f"{table}.csv", csv_text(frame))
    assert input_key(prepare(tmp_path)) == input_key(model)


def test_variants_are_saved_resumed_and_never_mistaken_for_others(here, tmp_path, monkeypatch):
    table = pd.DataFrame({"year": range(2000, 2006), "catch": 5.0, "survey": VALUES[:6]})
    sampling = {"sampling": {"engine": "embedded", "draws": 30}}
    variants = {"base": sampling, "fox": sampling | {"production": {"shape": "fox"}}}
    fit_many = partial(pandalus.fit_many, table, out=tmp_path, scheduler=here.scheduler)
    first = fit_many(variants)
    assert first["fox"].parameters.set_index("parameter")["q50"]["m"] == 1
    assert (tmp_path / "fox" / "checks" / "summary.csv").is_file()

    monkeypatch.setattr("pandalus.batches.variants.fit_model", lambda *_: 1 / 0)
    again = fit_many({"broken": sampling, **variants})
    assert list(again) == ["base", "fox"]
    pd.testing.assert_frame_equal(again["fox"].status, first["fox"].status)
    with pytest.raises(InputError, match="holds a run already"):
        fit_many({"fox": sampling})
    with pytest.raises(InputError, match="cannot name"):
        fit_many({"../up": sampling})


@pytest.mark.slow
@pytest.mark.parametrize("may_fork", [True, False])
def test_a_job_that_fails_or_dies_loses_no_other(may_fork, monkeypatch):
    if not may_fork:
        monkeypatch.setattr("pandalus.batches.workers.can_fork", lambda: False)
    batch = keyed(a=jobs.dies, b=jobs.raises, c=partial(jobs.square, 3), d=lambda cores: "closure")
    results = run_batch(batch, Workers(count=2), "")
    assert "ended early" in results.pop("a").reason
    assert results == {"b": Failure("ValueError: no luck"), "c": 9, "d": "closure"}


@pytest.mark.slow
def test_dask_equals_local_processes_also_when_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    model, marker = MeanModel.of(VALUES), tmp_path / "killed"
    batch = keyed(**{f"peel {n}": partial(fit_peel, model, n, None) for n in range(1, 4)})
    expected = run_batch(batch, Workers(count=1), "")
    assert not any(isinstance(result, Failure) for result in expected.values())
    run = replace(fit_model(model), warm_start=None)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        pids = [nanny.pid for nanny in cluster.workers.values()]
        deadly = partial(jobs.peel_that_kills_its_first_worker, marker, pids, model, 2)
        batch |= keyed(**{"peel 2": deadly})
        assert run_batch(batch, Workers(cluster.scheduler_address), "") == expected
        assert marker.exists()
        with cluster.get_client() as client:
            checks = pandalus.check(run, peels=1, scheduler=client)
    peeled = checks.retrospective.query("peel == 1").drop(columns="peel")
    assert peeled.to_numpy().tolist() == expected["peel 1"]["trajectories"]


THREAD_FIRST_SCRIPT = """
import sys
from concurrent.futures import ThreadPoolExecutor
import pandalus

def fit(out=None):
    return pandalus.fit("skagerrak", engine="embedded", draws=20, out=out, report=False)

def use():
    return pandalus.load(fit(sys.argv[1]).folder).parameters

with ThreadPoolExecutor(1) as thread:
    first = thread.submit(use).result()
    assert fit().parameters.equals(first)
    assert thread.submit(fit).result().parameters.equals(first)
"""


@pytest.mark.slow
def test_fits_are_alike_in_a_thread_then_on_the_main_one_and_then_in_a_thread(tmp_path):
    subprocess.run([sys.executable, "-c", THREAD_FIRST_SCRIPT, tmp_path / "run"], check=True)


def test_stan_is_refused_on_a_thread_where_it_would_crash():
    with ThreadPoolExecutor(1) as thread, pytest.raises(PandalusError, match="main thread"):
        thread.submit(fit_model, MeanModel.of(VALUES)).result()


UNGUARDED_SCRIPT = """
import sys
from functools import partial
from support import jobs
from pandalus.batches.batch import run_batch
from pandalus.batches.workers import Workers
try:
    run_batch({n: (n, partial(jobs.waits, sys.argv[1])) for n in "abc"}, Workers(count=2), "")
except KeyboardInterrupt:
    print("stopped")
"""


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_stopped_script_leaves_no_process(how, tmp_path):
    script, started = tmp_path / "script.py", tmp_path / "started"
    script.write_text(UNGUARDED_SCRIPT)
    started.mkdir()
    parent = subprocess.Popen(
        [sys.executable, script, started],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        wait_until(lambda: len(list(started.iterdir())) == 2)
        children = psutil.Process(parent.pid).children(recursive=True)
        if how == "ctrl-c":
            os.killpg(parent.pid, signal.SIGINT)
            assert parent.communicate(timeout=240) == ("stopped\n", "")
        else:
            parent.kill()
        wait_until(lambda: not any(map(is_alive, children)))
        assert len(list(started.iterdir())) == 2
    finally:
        parent.kill()
        parent.communicate()
