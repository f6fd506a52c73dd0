"""Finds a CmdStan and a compiler. Every fit with `auto` asks, so cmdstanpy is not imported."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pandalus.errors import PandalusError
from pandalus.sampling.cmdstan import conda, recipe

EXE = ".exe" if os.name == "nt" else ""
OLDEST = (2, 37)  # that cmdstanpy 2 drives
# stanli evaluates every program before it is sampled, and finds an index that is out of range.
_UNCHECKED = "-DNDEBUG -DSTAN_NO_RANGE_CHECKS"
WITHOUT_CMDSTAN = "`--engine embedded` needs neither CmdStan nor a compiler."


@dataclass(frozen=True)
class Compiler:
    cxx: str  # the command, as make's CXX
    make: str
    folders: tuple[Path, ...] = ()  # where they are, if not on the PATH

    def environment(self) -> dict[str, str]:
        return {"CXX": self.cxx, "MAKE": self.make, "PATH": _search_path(self.folders)}

    def identity(self) -> list[object]:
        """A value that changes when the compiler is replaced."""
        file = _located(self.cxx, _search_path(self.folders))
        status = Path(file).stat() if file else None
        return [self.cxx, status and (status.st_size, status.st_mtime)]


def find_compiler(cmdstan: Path | None = None) -> Compiler | None:
    """The compiler for this CmdStan. CXX and MAKE are honoured, as they are by CmdStan."""
    system = _system()
    compilers = ["clang++", "g++"] if system == "darwin" else ["g++", "clang++", "c++"]
    makes = ["mingw32-make", "make"] if system == "win32" else ["make"]
    places = [(), *(_rtools() if system == "win32" else [])]
    if cmdstan and (environment := conda.environment_of(cmdstan)):
        compilers = conda.compilers(environment) + compilers
        places.insert(0, conda.program_folders(environment))
    for folders in places:
        path = _search_path(folders)
        cxx, make = _command("CXX", compilers, path), _command("MAKE", makes, path)
        if cxx and make and not (system == "darwin" and _is_apple_placeholder(cxx)):
            return Compiler(cxx, make, folders)
    return None


def missing_compiler() -> str:
    """The cause and the remedy, for when `find_compiler` gives None."""
    remedy = {
        "win32": "Install RTools, with `python -m cmdstanpy.install_cxx_toolchain`.",
        "darwin": "Install them with `xcode-select --install`.",
    }.get(_system(), "Install g++ and make (Debian, Ubuntu: `sudo apt install g++ make`).")
    overrides = "".join(
        f" The environment variable {name} names '{os.environ[name]}', which is not a command: "
        "correct or remove it."
        for name in ("CXX", "MAKE")
        if os.environ.get(name, "").strip() and not _command(name, [], _search_path(()))
    )
    return f"A C++ compiler and make are needed, and were not both found.{overrides} {remedy}"


def _system() -> str:
    return sys.platform


def _search_path(folders: tuple[Path, ...]) -> str:
    return os.pathsep.join([*map(str, folders), os.environ.get("PATH", os.defpath)])


def _command(variable: str, usual: list[str], path: str) -> str | None:
    chosen = os.environ.get(variable, "").strip()
    return next((c for c in ([chosen] if chosen else usual) if _located(c, path)), None)


def _located(command: str, path: str) -> str | None:
    """Find a command's program on this machine.

    CXX may carry more words, as in "ccache g++".
    """
    return shutil.which(command, path=path) or shutil.which(command.split()[0], path=path)


def _rtools() -> list[tuple[Path, ...]]:
    """The compiler's and make's folders in each RTools, which is seldom on the PATH."""
    named = ["CMDSTAN_TOOLCHAIN", *(f"RTOOLS{version}_HOME" for version in (45, 44, 43, 42, 40))]
    roots = [Path(os.environ[name]) for name in named if os.environ.get(name)]
    for parent in (Path.home() / ".cmdstan", Path(os.environ.get("SYSTEMDRIVE", "C:") + "/")):
        roots += sorted(parent.glob("[Rr][Tt]ools*"), reverse=True)
    return [
        (folder, root / "usr" / "bin")
        for root in roots
        for folder in [*root.glob("*-w64-mingw32.static.posix/bin"), *root.glob("mingw64/bin")]
    ]


def _is_apple_placeholder(cxx: str) -> bool:
    """Whether the compiler is only macOS's placeholder.

    Every Mac has a /usr/bin/clang++, which only offers to install the real one.
    """
    if not (shutil.which(cxx) or "").startswith("/usr/bin/"):
        return False
    return subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True).returncode != 0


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
