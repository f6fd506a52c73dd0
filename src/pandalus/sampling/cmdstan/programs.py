"""The cache of compiled programs, keyed by the program's text and the toolchain."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

from pandalus.errors import PandalusError
from pandalus.progress import notices
from pandalus.sampling.cmdstan.folders import cache_folder, scratch_folder, writing_cache
from pandalus.sampling.cmdstan.processes import PYTHON, run_logged
from pandalus.sampling.cmdstan.toolchain import EXE, WITHOUT_CMDSTAN, Toolchain
from pandalus.sampling.engine import Program

# In a process of its own, since cmdstanpy changes the working folder while it compiles.
_COMPILE = "import sys, cmdstanpy; cmdstanpy.compile_stan_file(sys.argv[1])"


def compiled(program: Program, toolchain: Toolchain) -> Path:
    """The program's executable, which is built only if the cache lacks it."""
    key = hashlib.sha256((toolchain.fingerprint() + program.code).encode()).hexdigest()[:20]
    executable = cache_folder() / "programs" / key / f"model{EXE}"
    if not _starts(executable, toolchain):
        with writing_cache(executable.with_name("lock")):
            if not _starts(executable, toolchain):  # another process may have built it by now
                _build(program, toolchain, executable)
    return executable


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
    notices.info(f"Compiling the {program.name} program. Later runs will use it again.")
    log = executable.with_name("build.log")
    log.write_bytes(b"")
    source = executable.with_name("model.stan")
    source.write_text(program.code, encoding="utf-8")
    with scratch_folder() as scratch:
        command = [*PYTHON, "-X", "utf8", "-c", _COMPILE, shutil.copy(source, scratch)]
        if not run_logged(command, "Compiling", log, toolchain.environment()):
            raise PandalusError(
                f"The {program.name} program did not compile with the CmdStan in "
                f"{toolchain.cmdstan.folder}. The compiler's output is in {log}. Check the "
                f"toolchain with `pandalus cmdstan status`. {WITHOUT_CMDSTAN}"
            )
        # Renaming is atomic, so a build that is killed never leaves half an executable.
        unfinished = executable.with_name("unfinished")
        shutil.copy(scratch / executable.name, unfinished)
        unfinished.replace(executable)
    if not _starts(executable, toolchain):
        raise PandalusError(
            f"The compiled program {executable} does not start. If programs may not run from that "
            f"folder, set the environment variable PANDALUS_CACHE to another. {WITHOUT_CMDSTAN}"
        )
