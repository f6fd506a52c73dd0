"""Every structural option, tuned and plain, passes the real stanc, without a warning.

A model lists its options in tests/support/variants_<its folder>.py, as
`VARIANTS: dict[str, Callable[[], Model]]`.
"""

import importlib
from pathlib import Path

import pytest
from support.stanc import stanc_warnings

import pandalus
from pandalus.models.registry import model_summaries
from pandalus.sampling.render import render

VARIANTS = {
    path.stem.removeprefix("variants_"): importlib.import_module(f"support.{path.stem}").VARIANTS
    for path in sorted(Path(__file__).parents[1].glob("support/variants_*.py"))
}


@pytest.mark.parametrize("model", model_summaries())
def test_each_model_lists_its_variants(model):
    folder = model.replace("-", "_")
    assert VARIANTS.get(folder), f"write tests/support/variants_{folder}.py"


@pytest.mark.parametrize(
    "folder, name", [(folder, name) for folder, names in VARIANTS.items() for name in names]
)
def test_variant_passes_stanc(folder, name):
    model = VARIANTS[folder][name]()
    for code in {render(model), render(model, plain=True)}:
        assert stanc_warnings(code) == ""


@pytest.mark.parametrize("example", pandalus.examples()["name"])
def test_example_passes_stanc(example):
    for code in {pandalus.show_stan(example, plain=plain) for plain in (False, True)}:
        assert stanc_warnings(code) == ""


def test_warnings_and_errors_are_noticed():
    assert "Warning" in stanc_warnings("transformed data { real half = 1 / 2; }")
    with pytest.raises(AssertionError, match="stanc refused"):
        stanc_warnings("model { y ~ normal(0, 1); }")
