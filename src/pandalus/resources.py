"""Finds the Stan functions, templates and examples, in a checkout or an installed wheel."""

from pathlib import Path
from typing import Literal


def resource_folder(name: Literal["stan", "templates", "data"]) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / "_resources" / name
    return installed if installed.is_dir() else package.parents[1] / name
