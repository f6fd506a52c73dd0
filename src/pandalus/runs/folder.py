"""The run folder: where it may go, and writing it whole."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from pandalus.errors import InputError
from pandalus.runs import atomic

FORMAT_VERSION = 2  # 1 padded posterior.nc with NaN
BRIDGE = ("changes", "steps", "forecast", "history")  # the tables of an update, in bridge/
VARIANTS = "variants.json"  # by name, the id of each run in variants/ that belongs with this one
# What later commands add to a run. These describe the old draws, so a replacement drops them.
_ADDITIONS = (
    *("report.html", "figures/*.png", "risk.csv", "catch_options.csv", "advice.json"),
    *("checks/*.csv", "checks/*.json", "checks/fits"),
    *("evaluation/*.csv", "evaluation/report.html", "evaluation/figures/*.png", "evaluation/fits"),
    *("sheet/advice.docx", "sheet/advice.html", "sheet/summary.csv", "sheet/scenarios.csv"),
    *("sheet/sag.xml", "sheet/sheet.json", "sheet/figures/*.png", "draws.csv"),
    VARIANTS,
    *("members/[1-9]", "members/[1-9][0-9]"),  # of an ensemble
    "*.partial",  # a file that another command is about to give its name
)
# Users edit a run's settings and tables to fit them again. Its draws belong with the originals.
AS_FITTED = "as_fitted.json"
WARM_START = "warm_start.json"
RUN_ID = "run_id"  # in run.json and posterior.nc; each fit and each rebase draws a new one


class FolderTakenError(InputError):
    """A folder holds something other than the run that was expected there."""


def check_destination(folder: Path, overwrite: bool) -> None:
    """Refuse, before any sampling, a place where the run could not or must not be saved."""
    try:
        place = folder.resolve()
        atomic.recover(place)
        if place == Path.cwd() or place in Path.cwd().parents:
            raise InputError("The run cannot replace the folder you are in. Give --out a new one.")
        if place.exists() and not (place.is_dir() and not any(place.iterdir())):
            if read_info(place) is None:
                raise FolderTakenError(
                    f"{folder} exists and is not a run. Give --out a new folder."
                )
            if not overwrite:
                raise FolderTakenError(
                    f"{folder} holds a run already. Add --overwrite to replace it, "
                    "or give --out a new folder."
                )
        nearest = next(parent for parent in place.parents if parent.exists())
        with tempfile.TemporaryDirectory(prefix=f".{place.name}.", dir=nearest):
            pass
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise _unwritable(folder, error) from None


def write_folder(
    folder: Path,
    overwrite: bool,
    info: Mapping[str, Any],
    files: Mapping[str, bytes],
    replaces: Mapping[str, Any] | None = None,
) -> Path:
    """Write a run, and return where it is: beside `folder`, if that cannot be replaced.

    `replaces` is the info of the only run that may be overwritten.
    """
    check_destination(folder, overwrite)
    place = folder.resolve()
    record = json.dumps({**info, "files": list(files)}, indent=2) + "\n"

    def fill(partial: Path) -> None:
        for name, content in {**files, "run.json": record.encode()}.items():
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            (partial / name).unlink(missing_ok=True)  # a link of the user's is not written through
            (partial / name).write_bytes(content)
        check_destination(folder, overwrite)  # something may have appeared there meanwhile
        if replaces and not holds(place, replaces):
            raise FolderTakenError(f"{folder} no longer holds the run that was to be replaced.")

    try:
        written = atomic.write_folder(place, fill, keep=lambda new: _carry_over(place, new))
    except OSError as error:
        raise _unwritable(folder, error) from None
    return folder.absolute() if written == place else written


def short_path(path: Path) -> Path:
    """A path as the user would type it: from the current folder, if it lies within that."""
    with suppress(OSError, ValueError):
        return path.relative_to(Path.cwd())
    return path


def read_info(folder: Path) -> dict[str, Any] | None:
    try:
        info = json.loads((folder / "run.json").read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return None
    return info if isinstance(info, dict) and isinstance(info.get("format_version"), int) else None


def holds(folder: Path, info: Mapping[str, Any]) -> bool:
    """Whether the run in a folder is the one with this info."""
    found = read_info(folder) or {}
    if RUN_ID in info:
        return bool(found.get(RUN_ID) == info[RUN_ID])
    # Releases 0.1 and 0.2 gave no id. Their fits differ at least in the time that they took.
    return {**found, "files": None} == {**info, "files": None}


def _carry_over(old: Path, new: Path) -> None:
    """Keep the files that the user put in the run that is being replaced."""
    if (earlier := read_info(old)) is None:
        return
    ours = {*earlier.get("files", []), *_ADDITIONS, "run.json"}

    def is_ours(folder: str, names: list[str]) -> list[str]:
        place = Path(folder).relative_to(old)
        return [n for n in names if any(fnmatch((place / n).as_posix(), own) for own in ours)]

    shutil.copytree(old, new, symlinks=True, ignore=is_ours, dirs_exist_ok=True)


def _unwritable(folder: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(f"Cannot write the run to {folder}: {cause}. Give --out another folder.")
