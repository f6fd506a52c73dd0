"""The cache of compiled programs, keyed by the program's text and the toolchain."""

import hashlib
import os
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

from pandalus.errors import PandalusError
from pandalus.progress import notices
from pandalus.sampling.cmdstan.folders import cache_folder, scratch_folder, writing_cache
from pandalus.sampling.cmdstan.processes import PYTHON, run_logged
from pandalus.sampling.cmdstan.toolchain import EXE, WITHOUT_CMDSTAN, Toolchain
from pandalus.sampling.engine import Program

# In a process of its own, since cmdstanpy changes the working folder while it compiles.
_COMPILE = "import sys, cmdstanpy; cmdstanpy.compile_stan_file(sys.argv[1])"
_SMALLEST = Program("test", "parameters { real x; }\nmodel { x ~ normal(0, 1); }\n", {})
_FAILED = "failed.txt"  # why a build failed, so that `auto` need not wait for it again


class BuildError(PandalusError):
    """The toolchain is there, and does not give a program that runs."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause

    def __str__(self) -> str:
        return " ".join([*self.args, WITHOUT_CMDSTAN])


def compiled(program: Program, toolchain: Toolchain, retry: bool = True) -> Path:
    """The program's executable, which is built only if the cache lacks it.

    Without `retry`, a build that has failed with this toolchain fails again at once.
    """
    key = hashlib.sha256((toolchain.fingerprint() + program.code).encode()).hexdigest()[:20]
    executable = cache_folder() / "programs" / key / f"model{EXE}"
    failed = executable.with_name(_FAILED)
    if not _starts(executable, toolchain):
        with writing_cache(executable.with_name("lock")):
            if _starts(executable, toolchain):  # another process has built it by now
                return executable
            if failed.is_file() and not retry:
                raise BuildError(failed.read_text(encoding="utf-8"), "")
            failed.unlink(missing_ok=True)
            try:
                _build(program, toolchain, executable)
            except BuildError as error:
                failed.write_text(error.cause, encoding="utf-8")
                raise
    return executable


def prove(toolchain: Toolchain) -> None:
    """Build and start the smallest of programs. If that works, failed builds may be tried again."""
    compiled(_SMALLEST, toolchain)
    with suppress(OSError):
        for failed in cache_folder().glob(f"programs/*/{_FAILED}"):
            failed.unlink()


def cached_programs() -> list[Path]:
    return sorted(cache_folder().glob(f"programs/*/model{EXE}"))


def _starts(executable: Path, toolchain: Toolchain) -> bool:
    try:
        answer = subprocess.run(
            [executable, "info"], capture_output=True, env=os.environ | toolchain.environment()
        )
    except OSError:
        return False
    return b"stan_version_major" in answer.stdout


def _build(program: Program, toolchain: Toolchain, executable: Path) -> None:
    if program is _SMALLEST:
        notices.info("Building a test program, once for this toolchain. It takes half a minute.")
    else:
        notices.info(
            f"Compiling the {program.name} program. It takes a minute or two, and later runs use "
            "it again. `--engine embedded` needs no compiling."
        )
    log = executable.with_name("build.log")
    log.write_bytes(b"")
    source = executable.with_name("model.stan")
    source.write_text(program.code, encoding="utf-8")
    with scratch_folder() as scratch:
        command = [*PYTHON, "-X", "utf8", "-c", _COMPILE, shutil.copy(source, scratch)]
        if not run_logged(command, "Compiling", log, toolchain.environment()):
            raise BuildError(
                f"The {program.name} program did not compile with {toolchain.compiler.cxx} and the "
                f"CmdStan in {toolchain.cmdstan.folder}{_first_error(log)}. The compiler's output "
                f"is in {log}.",
                "Mend the compiler, or run `pandalus cmdstan install --from-conda`, which brings "
                "its own. The variables CMDSTAN and CXX, if set, overrule what is installed.",
            )
        # Renaming is atomic, so a build that is killed never leaves half an executable.
        unfinished = executable.with_name("unfinished")
        shutil.copy(scratch / executable.name, unfinished)
        unfinished.replace(executable)
    if not _starts(executable, toolchain):
        raise BuildError(
            f"The compiled program {executable} does not start.",
            "If programs may not run from that folder, set the environment variable "
            "PANDALUS_CACHE to another.",
        )


def _first_error(log: Path) -> str:
    text = log.read_text(encoding="utf-8", errors="replace")
    found = re.search(r"(?:\berror: |undefined reference|cannot find|No space|Killed).{0,80}", text)
    return f" ({found[0].strip()})" if found else ""
