"""Finds a model by name: each folder here is one, with its Model subclass in model.py."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

import pandalus.models
from pandalus.errors import InputError, suggest

if TYPE_CHECKING:
    from pandalus.models.base import Model


def model_summaries() -> dict[str, str]:
    """Each model's name, and its folder's docstring. Quick: no model is loaded."""
    folders = [m.name for m in pkgutil.iter_modules(pandalus.models.__path__) if m.ispkg]
    return {
        folder.replace("_", "-"): importlib.import_module(f"pandalus.models.{folder}").__doc__ or ""
        for folder in folders
    }


def model_type(name: object) -> "type[Model[Any]]":
    from pandalus.models.base import Model

    known = model_summaries()
    if not isinstance(name, str) or name not in known:
        raise InputError(f"Unknown model {name!r}. {suggest(name, known)}")
    module = importlib.import_module(f"pandalus.models.{name.replace('-', '_')}.model")
    return next(
        member
        for member in vars(module).values()
        if isinstance(member, type)
        and issubclass(member, Model)
        and vars(member).get("name") == name
    )
