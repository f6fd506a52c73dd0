"""Bayesian stock assessment for northern shrimp, backed by Stan.

The names in `__all__` are the public API; the modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandalus.api import advise as advise
    from pandalus.api import check as check
    from pandalus.api import compare as compare
    from pandalus.api import copy_example as copy_example
    from pandalus.api import examples as examples
    from pandalus.api import figures as figures
    from pandalus.api import fit as fit
    from pandalus.api import fit_many as fit_many
    from pandalus.api import load as load
    from pandalus.api import show_data as show_data
    from pandalus.api import show_stan as show_stan
    from pandalus.api import write_report as write_report
    from pandalus.errors import InputError as InputError
    from pandalus.errors import PandalusError as PandalusError
    from pandalus.models.sex_structured.simulate import (
        simulate_sex_structured as simulate_sex_structured,
    )
    from pandalus.runs.run import Run as Run

# Loaded on first use, so that `pandalus --help` does not wait for numpy and pandas.
_HOMES = {
    "advise": "api",
    "check": "api",
    "compare": "api",
    "fit_many": "api",
    "figures": "api",
    "write_report": "api",
    "copy_example": "api",
    "examples": "api",
    "fit": "api",
    "load": "api",
    "show_data": "api",
    "show_stan": "api",
    "simulate_sex_structured": "models.sex_structured.simulate",
    "InputError": "errors",
    "PandalusError": "errors",
    "Run": "runs.run",
}
__all__ = [*_HOMES, "priors"]


def __getattr__(name: str) -> Any:
    if name == "priors":
        return importlib.import_module("pandalus.priors")
    if name in _HOMES:
        return getattr(importlib.import_module(f"pandalus.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'pandalus' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
