"""Finds a CmdStan and a compiler. Every fit with `auto` asks, so cmdstanpy is not imported."""

import hashlib
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pandalus.errors import PandalusError
from pandalus.sampling.cmdstan import conda, recipe
from pandalus.sampling.cmdstan.compiler import Compiler, find_compiler, missing_compiler

EXE = ".exe" if os.name == "nt" else ""
OLDEST = (2, 37)  # that cmdstanpy 2 drives
# stanli evaluates every program before it is sampled, and finds an index that is out of range.
_UNCHECKED = "-DNDEBUG -DSTAN_NO_RANGE_CHECKS"
WITHOUT_CMDSTAN = "`--engine embedded` needs neither CmdStan nor a compiler."


@dataclass(frozen=True)
class CmdStan:
    """A folder that should hold a CmdStan."""

    folder: Path
    origin: str  # where it was looked for
    version: str = ""
    problem: str = ""  # why it cannot be used

    @property
    def stanc(self) -> Path:
        return self.folder / "bin" / f"stanc{EXE}"

    @property
    def is_from_pypi(self) -> bool:
        return (self.folder / recipe.STAMP).is_file()


@dataclass(frozen=True)
class Toolchain:
    cmdstan: CmdStan
    compiler: Compiler

    def environment(self) -> dict[str, str]:
        """The variables under which cmdstanpy builds, and the programs start."""
        variables = {**self.compiler.environment(), "CMDSTAN": str(self.cmdstan.folder)}
        if conda.environment_of(self.cmdstan.folder):  # others have a header compiled without them
            variables["CXXFLAGS_PROGRAM"] = os.environ.get("CXXFLAGS_PROGRAM", _UNCHECKED)
        if os.name == "nt":  # has no rpath, and looks for tbb.dll on the PATH
            tbb = os.environ.get("STAN_TBB") or self.cmdstan.folder / "stan/lib/stan_math/lib/tbb"
            folders = dict.fromkeys([str(tbb), *variables["PATH"].split(os.pathsep)])
            variables["PATH"] = os.pathsep.join(folders)
        return variables

    def fingerprint(self) -> str:
        """A digest of whatever would make the same program compile differently."""
        folder = self.cmdstan.folder
        names = ("CXXFLAGS", "CXXFLAGS_PROGRAM", "CPPFLAGS", "LDFLAGS")
        flags = [(os.environ | self.environment()).get(name) for name in names]
        digest = hashlib.sha256(ascii([str(folder), self.compiler.identity(), flags]).encode())
        for name in ("makefile", "make/local", recipe.STAMP):
            if (folder / name).is_file():
                digest.update((folder / name).read_bytes())
        return digest.hexdigest()


def find_toolchain() -> Toolchain | None:
    cmdstan = find_cmdstan()
    compiler = cmdstan and find_compiler(cmdstan.folder)
    return Toolchain(cmdstan, compiler) if cmdstan and compiler else None


def require_toolchain() -> Toolchain:
    toolchain = find_toolchain()
    if toolchain is None:
        raise PandalusError(" ".join([*what_is_missing(), WITHOUT_CMDSTAN]))
    return toolchain


def what_is_missing() -> list[str]:
    """What the toolchain lacks, each cause with its remedy."""
    cmdstan = find_cmdstan()
    missing = [] if find_compiler(cmdstan.folder if cmdstan else None) else [missing_compiler()]
    if cmdstan is None:
        unusable = "".join(f" {c.folder} ({c.origin}) {c.problem}." for c in candidates())
        remedy = f"Run `pandalus cmdstan install`. {other_route()}"
        missing.append(f"No usable CmdStan was found.{unusable} {remedy}")
    return missing


def other_route() -> str:
    without_conda = " Without conda or GitHub, run `pandalus cmdstan install --from-pypi`."
    return (
        "With conda, `pandalus cmdstan install --from-conda` brings its own compiler and needs "
        f"no GitHub.{without_conda if recipe.is_offered() else ''}"
    )


def find_cmdstan() -> CmdStan | None:
    return next((found for found in candidates() if not found.problem), None)


def candidates() -> Iterator[CmdStan]:
    """Every CmdStan that is found, usable or not, in order of preference."""
    if os.environ.get("CMDSTAN"):
        yield examine(Path(os.environ["CMDSTAN"]).expanduser(), "CMDSTAN")
    official = (p for p in (Path.home() / ".cmdstan").glob("cmdstan-*") if p.is_dir())
    for folder in sorted(official, key=lambda p: _numbers(p.name), reverse=True):
        yield examine(folder, "~/.cmdstan")
    for prefix in dict.fromkeys([os.environ.get("CONDA_PREFIX") or sys.prefix, sys.prefix]):
        yield from (examine(folder, "conda") for folder in conda.cmdstan_in(Path(prefix)))
    yield from (examine(folder, "from conda") for folder in conda.cmdstan_in(conda.home()))
    if os.path.isdir(recipe.home()):  # noqa: PTH112 (Path.is_dir raises in a closed folder)
        yield examine(recipe.home(), "from PyPI")


def examine(folder: Path, origin: str) -> CmdStan:
    folder = folder.resolve()
    try:
        makefile = (folder / "makefile").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return CmdStan(folder, origin, problem="has no makefile")
    stated = re.search(r"^CMDSTAN_VERSION := (\S+)", makefile, re.MULTILINE)
    found = CmdStan(folder, origin, stated[1] if stated else "")
    if not stated:
        problem = "has a makefile that is not CmdStan's"
    elif _numbers(found.version) < OLDEST:
        problem = f"is version {found.version}, and {OLDEST[0]}.{OLDEST[1]} or later is needed"
    elif (found.is_from_pypi or folder == recipe.home()) and not recipe.is_current(folder):
        problem = "is incomplete, or was made by another version of pandalus"
    elif folder.is_relative_to(conda.home()) and not (conda.home() / conda.STAMP).is_file():
        problem = "was not installed to the end"
    elif not found.stanc.is_file():
        problem = "has not been built: it has no bin/stanc"
    else:
        return found
    return CmdStan(folder, origin, found.version, problem)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in re.findall(r"\d+", version)[:3])
