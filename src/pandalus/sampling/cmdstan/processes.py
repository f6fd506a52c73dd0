"""Runs other programs so that they write only to a log, and stop when we are interrupted."""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from pandalus.progress import advance

# -P keeps a user's own pip.py or cmdstanpy.py in the working folder from being imported.
PYTHON = (sys.executable, "-P", "-u")


def run_logged(
    command: Sequence[str | Path],
    stage: str,
    log: Path,
    environment: Mapping[str, str] | None = None,
    folder: Path | None = None,
) -> bool:
    """Add the command's output to the log, and say whether it succeeded."""
    advance(stage)
    with log.open("ab", buffering=0) as output:
        output.write(f"== {stage}\n".encode())
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**os.environ, **(environment or {})},
                cwd=folder,
            )
        except OSError as error:
            output.write(f"{error}\n".encode(errors="replace"))
            return False
        try:
            while process.poll() is None:
                advance(stage)  # keeps the progress bar moving
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.2)
            succeeded = process.returncode == 0
        finally:
            if process.poll() is None:
                _kill_family(process.pid)
                process.wait()
    if succeeded:
        advance(stage, 1, 1)
    return succeeded


def _kill_family(pid: int) -> None:
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        process.suspend()  # or it could start another child meanwhile
        for child in process.children():
            _kill_family(child.pid)
        process.kill()


class ChainProcesses:
    """The processes that cmdstanpy starts and keeps to itself, known by their output folder."""

    def __init__(self, output: Path) -> None:
        self._mark = output.name
        self._before = _cpu_of_ended_children()
        self._last_seen: dict[int, float] = {}

    def _running(self) -> list[psutil.Process]:
        found = []
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if any(self._mark in word for word in child.cmdline()):
                    found.append(child)
        return found

    def note_cpu(self) -> None:
        """Read the processes' CPU time now, since Windows forgets it once they have ended."""
        if _cpu_of_ended_children() is None:
            for child in self._running():
                with suppress(psutil.Error):
                    times = child.cpu_times()
                    self._last_seen[child.pid] = times.user + times.system

    def cpu_seconds(self) -> float:
        now = _cpu_of_ended_children()
        if now is None or self._before is None:
            return sum(self._last_seen.values())
        return now - self._before

    def kill(self) -> None:
        for child in self._running():
            with suppress(psutil.Error):
                child.kill()


def _cpu_of_ended_children() -> float | None:
    times = os.times()
    return None if os.name == "nt" else times.children_user + times.children_system
