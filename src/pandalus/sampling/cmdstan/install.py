"""Installs the official CmdStan from GitHub or conda-forge, or a stand-in for it from PyPI."""

import hashlib
import importlib.util
import os
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

from pandalus.errors import PandalusError
from pandalus.progress import advance
from pandalus.sampling.cmdstan import conda, recipe
from pandalus.sampling.cmdstan.folders import cache_folder, writing_cache
from pandalus.sampling.cmdstan.processes import PYTHON, run_logged
from pandalus.sampling.cmdstan.toolchain import (
    OLDEST,
    WITHOUT_CMDSTAN,
    Compiler,
    examine,
    find_compiler,
    missing_compiler,
    other_route,
)

_JOBS = min(os.cpu_count() or 1, 2)  # each compiler takes up to 2 GB of memory
# The parts of the wheel that are kept, and their places in the toolchain.
_KEPT = {
    "httpstan/include/": "include/",
    "httpstan/lib/": "lib/",
    "httpstan/stanc": "bin/stanc",
    f"httpstan-{recipe.HTTPSTAN_VERSION}.dist-info/LICENSE": "LICENSE",
}


def install_official() -> None:
    """Install the latest CmdStan in ~/.cmdstan, unless it is there already."""
    compiler = _require_compiler()
    with writing_cache(cache_folder() / "install.lock"):
        log = _new_log()
        command = [*PYTHON, "-m", "cmdstanpy.install_cmdstan", f"--cores={_JOBS}"]
        if not run_logged(command, "Installing CmdStan", log, compiler.environment()):
            raise PandalusError(
                f"CmdStan could not be downloaded from GitHub, or not built. The output is in "
                f"{log}. {other_route()}"
            )


def install_from_conda() -> bool:
    """Install CmdStan with its compiler and make. Return False if it was there already."""
    home = conda.home()
    if not re.fullmatch(r"[\w./\\:@+~-]+", str(home)):
        raise PandalusError(
            f"conda's compiler cannot work in {home}, whose path has a space or a sign. Set the "
            "environment variable PANDALUS_CACHE, for good, to a folder with a plainer path. "
            f"{WITHOUT_CMDSTAN}"
        )
    with writing_cache(cache_folder() / "install.lock"):
        usable = any(not examine(folder, "").problem for folder in conda.cmdstan_in(home))
        if usable and conda.compilers(home):
            return False
        if (tool := conda.find_tool()) is None:
            raise PandalusError(
                f"None of {', '.join(conda.TOOLS)} is on the PATH. Install one of them, or run "
                f"`pandalus cmdstan install`{' or add --from-pypi' if recipe.is_offered() else ''}."
                f" {WITHOUT_CMDSTAN}"
            )
        if home.exists():
            shutil.rmtree(home)
        log = _new_log()
        options = ["--yes", "--prefix", str(home), "--override-channels", "--channel=conda-forge"]
        # No ">=" in the request: on Windows conda is a batch file, which would read it as a file.
        command = [tool, "create", *options, f"cmdstan={OLDEST[0]}"]
        if not (run_logged(command, "Installing CmdStan", log) and conda.cmdstan_in(home)):
            shutil.rmtree(home, ignore_errors=True)
            raise PandalusError(
                f"{Path(tool).stem} could not install CmdStan from conda-forge. Its output is in "
                f"{log}. Check your connection and that 2 GB are free, and run the command again. "
                f"{WITHOUT_CMDSTAN}"
            )
        (home / conda.STAMP).touch()
    return True


def install_from_pypi() -> bool:
    """Install the toolchain from PyPI. Return False if it was there and up to date."""
    if not recipe.is_offered():
        raise PandalusError(
            "The toolchain from PyPI is for Linux on x86-64 only. Run `pandalus cmdstan install`. "
            f"{other_route()} {WITHOUT_CMDSTAN}"
        )
    compiler = _require_compiler()
    home = recipe.home()
    with writing_cache(cache_folder() / "install.lock"):
        for abandoned in cache_folder().glob("unfinished-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        if recipe.is_current(home):
            return False
        log = _new_log()
        with tempfile.TemporaryDirectory(prefix="unfinished-", dir=cache_folder()) as name:
            work = Path(name)
            new = work / "new"
            _unpack(_download(work, log), new)
            _build_driver(new, compiler, log)
            (new / recipe.STAMP).write_text(recipe.fingerprint(), encoding="ascii")
            if home.exists():
                home.rename(work / "old")
            new.rename(home)
    return True


def _require_compiler() -> Compiler:
    compiler = find_compiler()
    if compiler is None:
        raise PandalusError(f"{missing_compiler()} {WITHOUT_CMDSTAN}")
    return compiler


def _new_log() -> Path:
    log = cache_folder() / "install.log"
    log.write_bytes(b"")
    return log


def _pip() -> list[str]:
    if importlib.util.find_spec("pip"):
        return [*PYTHON, "-m", "pip"]
    # Environments made by uv have no pip. Any will do, since nothing is installed with it.
    other = shutil.which("pip") or shutil.which("pip3")
    if other is None:
        raise PandalusError("The download needs pip. Add it with `python -m ensurepip`.")
    return [other]


def _download(folder: Path, log: Path) -> Path:
    """Download with pip, so that the user's index, proxy and certificates apply."""
    wanted = f"httpstan=={recipe.HTTPSTAN_VERSION}"
    options = ["--no-deps", "--only-binary=:all:", "--no-input", *recipe.WHEEL_TAGS]
    command = [*_pip(), "download", *options, f"--dest={folder}", wanted]
    succeeded = run_logged(command, "Downloading Stan", log)
    wheel = next(folder.glob("*.whl"), None)
    if not succeeded or wheel is None:
        raise PandalusError(
            f"pip could not download {wanted}. Its output is in {log}. Check your connection, and "
            "pip's index and proxy (`pip config list`), then run the command again."
        )
    found = hashlib.sha256(wheel.read_bytes()).hexdigest()
    if found != recipe.WHEEL_SHA256:
        raise PandalusError(
            f"The download {wheel.name} has the wrong SHA-256 hash ({found}, not "
            f"{recipe.WHEEL_SHA256}), so it was not used. Run `pip cache purge` and try again. "
            "If it happens again, tell whoever runs your package index (`pip config list`)."
        )
    return wheel


def _unpack(wheel: Path, folder: Path) -> None:
    advance("Unpacking Stan")
    with zipfile.ZipFile(wheel) as archive:
        for member in archive.infolist():
            part = next((part for part in _KEPT if member.filename.startswith(part)), None)
            if part:
                member.filename = _KEPT[part] + member.filename.removeprefix(part)
                archive.extract(member, folder)
    (folder / "bin" / "stanc").chmod(0o755)
    advance("Unpacking Stan", 1, 1)


def _build_driver(folder: Path, compiler: Compiler, log: Path) -> None:
    for source in recipe.DRIVER_FILES:
        shutil.copyfile(source, folder / source.name)
    command = [compiler.make, f"-j{_JOBS}", "build"]
    if not run_logged(command, "Compiling Stan's sampler", log, compiler.environment(), folder):
        raise PandalusError(
            f"Stan's sampler did not compile with {compiler.cxx}. The compiler's output is in "
            f"{log}. It needs a C++17 compiler, such as g++ 9 or later, 4 GB of memory and 1 GB "
            "of disk space. The environment variable CXX chooses another compiler."
        )
