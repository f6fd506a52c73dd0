"""What the Python calls make of their arguments, apart from `advise` and `evaluate`."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pandalus
from pandalus import InputError, priors
from pandalus.cli.main import main
from pandalus.models.loading import open_model

RELEASED = Path(__file__).parents[1] / "released" / "0.2"
FRAME = pd.DataFrame({"a": [1, 2]})
WRONG = [5.5, b"x", [None], {1: object()}, object(), FRAME, np.ones((2, 2)), "no\0"]
RUN = "~/surplus"
# Arguments that are right, and the others that each call takes.
CALLS = {
    "fit": ({"data": "skagerrak"}, "model settings out engine seed chains draws report overwrite"),
    "fit_many": (
        {"data": "skagerrak", "variants": {"a": {}}},
        "model out workers scheduler overwrite",
    ),
    "show_data": ({"data": "skagerrak"}, "model settings"),
    "show_stan": ({"data": "skagerrak"}, "model settings plain"),
    "simulate": ({"data": "skagerrak"}, "model settings years catch seed"),
    "load": ({"folder": RUN}, ""),
    "rebase": ({"run": RUN, "reference_points": {"blim": 0.4}}, "out report overwrite"),
    "check": ({"run": RUN}, "peels workers scheduler"),
    "compare": ({"runs": [RUN, RUN]}, "weights catch years out"),
    "figures": ({"run": RUN}, ""),
    "write_report": ({"run": RUN}, ""),
    "copy_example": ({"name": "skagerrak", "folder": "~/copy"}, ""),
}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A home folder with a run in it, while the current folder is another."""
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    shutil.unpack_archive(RELEASED / "surplus.tar.xz", tmp_path / "home/surplus", filter="data")
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    return tmp_path / "home"


def is_allowed(argument, value):
    """A number is a catch, and a text may be a scheduler's address."""
    is_catch = argument == "catch" and isinstance(value, float | np.ndarray)
    return is_catch or (argument == "scheduler" and isinstance(value, str))


@pytest.mark.parametrize("call", CALLS)
def test_a_wrong_type_is_an_input_error(call, monkeypatch):
    for module in ("api.fitting.fit_model", "api.simulating.fit_model", "checks.results.fit_peels"):
        monkeypatch.setattr(f"pandalus.{module}", lambda *_: pytest.fail("it sampled"))
    right, others = CALLS[call]
    escaped = []
    for argument in [*right, *others.split()]:
        for value in (v for v in WRONG if not is_allowed(argument, v)):
            try:
                getattr(pandalus, call)(**right | {argument: value})
                escaped.append((argument, value, "accepted"))
            except InputError:
                pass
            except BaseException as error:
                escaped.append((argument, value, error))
    assert escaped == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pandalus.fit(5), "data must be a path, an example's name, a DataFrame"),
        (lambda: pandalus.fit({"year": [1]}), r"data\['year'\] must be a DataFrame, not \[1\]"),
        (lambda: pandalus.check(FRAME), "a Run or the path of its folder, not .* type DataFrame"),
        (lambda: pandalus.load(RUN).save("x", overwrite="no"), "True or False, not 'no'"),
        (lambda: pandalus.load(RUN).save(None), "folder must be a path, not None"),
        (lambda: pandalus.load(RUN).draws(["K"]), "the name of one quantity"),
        (lambda: pandalus.simulate("skagerrak", years=1, catch={2025: 9}), "a list with one"),
        (lambda: pandalus.compare([RUN, RUN], catch=[{2013: 9}]), "lists by year"),
        (lambda: priors.lognormal(median=[1], sdlog=1), "number"),
        (lambda: priors.normal(mean=0, sd=1, lower="a"), "number"),
    ],
)
def test_the_message_says_what_was_expected(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_tilde_is_the_home_folder(home):
    assert pandalus.copy_example("skagerrak", "~/copy") == home / "copy/assessment.toml"
    assert len(pandalus.show_data("~/copy")["series"]) > 10
    run = pandalus.rebase(RUN, {"blim": 0.4}, out="~/rebased", report=False)
    run.save(Path("~/again"))
    assert main(["check", "~/again", "--peels", "0"]) == 0
    assert (home / "rebased/run.json").is_file() and (home / "again/checks/peels.json").is_file()
    assert list(Path().iterdir()) == []


def test_a_runs_folder_outlasts_a_change_of_the_current_folder(home, monkeypatch):
    saved = pandalus.load(RUN)
    saved.save("mine")
    loaded, folder = pandalus.load("mine"), Path("mine").absolute()
    monkeypatch.chdir(home)
    for run in (saved, loaded):
        shutil.rmtree(folder / "checks", ignore_errors=True)
        pandalus.check(run, peels=0)
        assert (folder / "checks/summary.csv").is_file()
    assert not (home / "mine").exists()


def test_settings_replace_a_prior_on_f_whole_and_add_to_those_on_biomass():
    prior = "lognormal(median=1, sdlog=0.5)"
    first = {"priors": {"f_fmsy": {"2000-2005": prior}, "b_bmsy": {2000: prior}}}

    def laid_over(**changes):
        return open_model("skagerrak", None, first, {"priors": changes}).settings.priors

    changed = laid_over(f_fmsy={"2006-2010": prior}, b_bmsy={2010: prior})
    assert (list(changed.f_fmsy), list(changed.b_bmsy)) == (["2006-2010"], [2000, 2010])
    assert not laid_over(f_fmsy={}).f_fmsy
    assert list(laid_over(P1=1.5).f_fmsy) == ["2000-2005"]
