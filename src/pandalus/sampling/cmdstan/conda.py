"""conda-forge's CmdStan. It links only with its own environment's compiler, activated or not."""

import os
import shutil
from pathlib import Path

from pandalus.sampling.cmdstan.folders import cache_folder

TOOLS = ("micromamba", "mamba", "conda")
STAMP = "pandalus-installed"  # written last, since an environment cannot be made aside and moved
_CMDSTAN = ("bin/cmdstan", "Library/bin/cmdstan")
_PROGRAMS = ("bin", "Library/bin", "Library/mingw-w64/bin", "Library/usr/bin")


def home() -> Path:
    return cache_folder() / "cmdstan-from-conda"


def find_tool() -> str | None:
    """Find a program that installs conda packages.

    A shell may know its tool only as a function, and then names the program in a variable.
    """
    names = [*TOOLS, os.environ.get("MAMBA_EXE"), os.environ.get("CONDA_EXE")]
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


def cmdstan_in(environment: Path) -> list[Path]:
    # Path.is_dir raises in a closed folder.
    return [environment / part for part in _CMDSTAN if os.path.isdir(environment / part)]  # noqa: PTH112


def environment_of(cmdstan: Path) -> Path | None:
    holders = (parent for parent in cmdstan.parents[:3] if cmdstan in cmdstan_in(parent))
    return next((parent for parent in holders if (parent / "conda-meta").is_dir()), None)


def program_folders(environment: Path) -> tuple[Path, ...]:
    return tuple(environment / part for part in _PROGRAMS if (environment / part).is_dir())


def compilers(environment: Path) -> list[str]:
    """The environment's compilers, with names such as x86_64-conda-linux-gnu-g++."""
    patterns = ("*-g++", "*-clang++", "*g++.exe")
    folders = program_folders(environment)
    return [path.name for p in patterns for folder in folders for path in sorted(folder.glob(p))]
