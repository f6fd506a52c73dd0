"""Assessment files, and the bundled examples."""

import shutil
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from pandalus.errors import InputError, suggest
from pandalus.inputs.settings import BESIDE_THE_FIT, Settings
from pandalus.inputs.text import read_text
from pandalus.resources import resource_folder

FILE_NAME = "assessment.toml"


def read_assessment(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not valid TOML: {error}. Put text and priors in quotes, write "
            "numbers with a decimal point, and write paths with forward slashes."
        ) from None


def assessment_text(settings: Settings) -> str:
    tables = settings.model_dump(mode="json", exclude_none=True)
    last = {name: table for name in sorted(BESIDE_THE_FIT) if (table := tables.pop(name))}
    return tomli_w.dumps(tables | last)


def example_files() -> dict[str, Path]:
    return {
        path.parent.name: path for path in sorted(resource_folder("data").glob(f"*/{FILE_NAME}"))
    }


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example's files into a folder, replacing none. Returns the assessment file."""
    known = example_files()
    if name not in known:
        raise InputError(f"There is no example '{name}'. {suggest(name, known)}")
    files = sorted(known[name].parent.iterdir())
    try:
        if taken := [file.name for file in files if (folder / file.name).exists()]:
            raise InputError(f"{folder / taken[0]} exists already. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
    return folder / FILE_NAME
