"""Bayesian stock assessment for northern shrimp, backed by Stan.

The names in `__all__` are the public API; the modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandalus.api.advising import advise as advise
    from pandalus.api.advising import evaluate as evaluate
    from pandalus.api.assessing import assess as assess
    from pandalus.api.assessing import sheet as sheet
    from pandalus.api.checking import check as check
    from pandalus.api.checking import compare as compare
    from pandalus.api.ensembles import ensemble as ensemble
    from pandalus.api.fitting import copy_example as copy_example
    from pandalus.api.fitting import examples as examples
    from pandalus.api.fitting import fit as fit
    from pandalus.api.fitting import fit_many as fit_many
    from pandalus.api.fitting import load as load
    from pandalus.api.fitting import rebase as rebase
    from pandalus.api.fitting import show_data as show_data
    from pandalus.api.fitting import show_stan as show_stan
    from pandalus.api.fitting import update as update
    from pandalus.api.reporting import draws as draws
    from pandalus.api.reporting import figures as figures
    from pandalus.api.reporting import write_report as write_report
    from pandalus.api.run import Run as Run
    from pandalus.api.simulating import simulate as simulate
    from pandalus.api.starting import init as init
    from pandalus.errors import InputError as InputError
    from pandalus.errors import PandalusError as PandalusError
    from pandalus.models.sex_structured.simulate import (
        simulate_sex_structured as simulate_sex_structured,
    )

# Loaded on first use, so that `pandalus --help` does not wait for numpy and pandas.
_NAMES = {
    "api.advising": ("advise", "evaluate"),
    "api.assessing": ("assess", "sheet"),
    "api.checking": ("check", "compare"),
    "api.ensembles": ("ensemble",),
    "api.fitting": (
        *("fit", "fit_many", "update", "rebase", "load"),
        *("show_data", "show_stan", "examples", "copy_example"),
    ),
    "api.reporting": ("draws", "figures", "write_report"),
    "api.run": ("Run",),
    "api.simulating": ("simulate",),
    "api.starting": ("init",),
    "errors": ("InputError", "PandalusError"),
    "models.sex_structured.simulate": ("simulate_sex_structured",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = [*_HOMES, "priors"]


def __getattr__(name: str) -> Any:
    if name == "priors":
        return importlib.import_module("pandalus.priors")
    if name in _HOMES:
        return getattr(importlib.import_module(f"pandalus.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'pandalus' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
