"""Variants that stand in an assessment file."""

from functools import partial

import pytest
from support import jobs

import pandalus
from pandalus.batches import variants
from pandalus.batches.batch import fit_key
from pandalus.errors import InputError

FILE = """
model = "surplus"
data.file = "stock.csv"
sampling = { engine = "embedded", chains = 2, draws = 30 }

[variants.fox]
production.shape = "fox"

[variants.known_q]
indices.survey.q = "lognormal(median=0.4, sdlog=0.1)"
"""


@pytest.fixture
def file(tmp_path):
    survey = [9.2, 11.0, 10.4, 8.9, 10.8, 9.9, 11.5, 9.4]
    rows = "".join(f"{2000 + i},5,{value}\n" for i, value in enumerate(survey))
    (tmp_path / "stock.csv").write_text(f"year,catch,survey\n{rows}")
    (tmp_path / "stock.toml").write_text(FILE)
    return tmp_path / "stock.toml"


@pytest.fixture
def fit_many(file):
    return partial(pandalus.fit_many, file, out=file.parent / "run", scheduler=jobs.Here())


def forbid_fits(monkeypatch):
    monkeypatch.setattr("pandalus.runs.run.sample_posterior", lambda *_: 1 / 0)


def test_they_resume_and_the_tables_beside_the_fit_refit_nothing(file, fit_many, monkeypatch):
    first, out = fit_many(), file.parent / "run"
    assert [run.folder for run in first.values()] == [
        *(out, out / "variants" / "fox", out / "variants" / "known_q")
    ]
    # Each takes its own defaults, and a known q leaves out the prior on F/Fmsy.
    assert first["fox"].settings.priors.f_fmsy and not first["known_q"].settings.priors.f_fmsy
    assert not first["fox"].settings.variants

    forbid_fits(monkeypatch)
    file.write_text(f"{FILE}[variants.lost]\npriors.MSY = 7\n[advice]\nbasis = 'nafo'\n")
    again = fit_many()
    assert list(again) == ["base", "fox", "known_q"]
    assert fit_key(again["base"].model) == fit_key(first["base"].model)
    base = pandalus.load(out)
    assert list(base.settings.variants) == ["fox", "known_q", "lost"]
    saved = variants.saved_variants(base)
    assert list(saved) == ["fox", "known_q"]
    assert base.settings.advice == saved["fox"].settings.advice == {"basis": "nafo"}


def test_a_plain_fit_says_so_and_disowns_the_variants_of_the_run_it_replaces(
    file, fit_many, caplog
):
    out = fit_many()["base"].folder
    run = pandalus.fit(file, out=out, overwrite=True, report=False, seed=2)
    assert "base alone" in caplog.text and "fox and known_q" in caplog.text
    assert variants.saved_variants(run) == {}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("[variants.a]\nprior.K = 3", "variant 'a': key 'prior'"),
        ("[variants.a]\ndata.file = 'gone.csv'", "variant 'a': .*gone.csv"),
        ("[variants.a]\nmodel = 'length'", "cannot set 'model'"),
        ("[variants.Base]\ntitle = 'x'", "Rename 'Base'"),
        ("[variants.'../up']\ntitle = 'x'", "cannot name"),
        ("[variants]\na = 3", "variants.a"),
    ],
)
def test_a_faulty_variant_is_refused_before_any_fit(file, fit_many, monkeypatch, table, message):
    forbid_fits(monkeypatch)
    file.write_text(FILE + table)
    with pytest.raises(InputError, match=message):
        fit_many()


def test_a_prior_from_python_is_kept_as_its_text(file):
    prior = pandalus.priors.lognormal(median=3, sdlog=1)
    model = pandalus.api.fitting.prepare(
        file, settings={"variants": {"a": {"priors": {"K": prior}}}}
    )
    assert model.settings.variants["a"] == {"priors": {"K": "lognormal(median=3, sdlog=1)"}}


def test_an_edit_of_the_advice_in_a_saved_run_counts_and_no_other_does(file, caplog):
    saved = pandalus.fit(file, out=file.parent / "run", report=False).folder / "assessment.toml"
    saved.write_text(saved.read_text() + "[advice]\nprevious_tac = 5\n")
    assert pandalus.load(saved.parent).settings.advice == {"previous_tac": 5}
    assert "has changed" not in caplog.text
    saved.write_text(saved.read_text().replace("blim = 0.3", "blim = 0.4"))
    assert pandalus.load(saved.parent).settings.reference_points.blim == 0.3
    assert "has changed" in caplog.text
