"""Finds a C++ compiler and make, and says how to get them."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from pandalus.sampling.cmdstan import conda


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
