"""Samples a compiled program through cmdstanpy, with one process for each chain."""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pandalus.progress import advance, is_watched
from pandalus.sampling.cmdstan import recipe
from pandalus.sampling.cmdstan.folders import scratch_folder
from pandalus.sampling.cmdstan.processes import ChainProcesses
from pandalus.sampling.cmdstan.programs import compiled
from pandalus.sampling.cmdstan.toolchain import Toolchain
from pandalus.sampling.engine import (
    SAMPLER_COLUMNS,
    Chains,
    Engine,
    Program,
    SamplingError,
    SamplingWindow,
)

if TYPE_CHECKING:
    from cmdstanpy import CmdStanMCMC

_POLL_SECONDS = 0.1


class CmdStanEngine(Engine):
    name = "cmdstan"

    def __init__(self, program: Program, toolchain: Toolchain, retry: bool = True) -> None:
        self._program = program
        self._toolchain = toolchain
        executable = compiled(program, toolchain, retry)
        from cmdstanpy import CmdStanModel

        if os.name == "nt":  # cmdstanpy starts the chains in our environment, and they need DLLs
            os.environ.update({k: toolchain.environment()[k] for k in ("CMDSTAN", "PATH")})
        with _silenced():
            self._model = CmdStanModel(exe_file=executable)

    def versions(self) -> dict[str, str]:
        with _silenced():
            info = self._model.exe_info()
        cmdstan = self._toolchain.cmdstan
        built_by = (
            {"httpstan": recipe.HTTPSTAN_VERSION}
            if cmdstan.is_from_pypi
            else {"cmdstan": cmdstan.version}
        )
        stan = ".".join(info[f"stan_version_{part}"] for part in ("major", "minor", "patch"))
        return {"stan": stan, "cmdstanpy": version("cmdstanpy"), **built_by}

    def sample(self, window: SamplingWindow) -> Chains:
        with _silenced(), scratch_folder() as output:
            processes = ChainProcesses(output)
            try:
                fit = self._run(window, output, processes)
                table = fit.draws().swapaxes(0, 1)  # (chain, draw, column)
            except (RuntimeError, ValueError, OSError) as error:
                raise SamplingError(
                    f"Stan could not sample the {self._program.name} program: "
                    f"{_last_words(output) or error}"
                ) from error
        return Chains(
            {
                name: np.ascontiguousarray(variable.extract_reshape(table))
                for name, variable in fit.metadata.stan_vars.items()
            },
            {
                name: table[:, :, fit.column_names.index(column)].copy()
                for column, name in SAMPLER_COLUMNS.items()
            },
            processes.cpu_seconds(),
        )

    def _run(
        self, window: SamplingWindow, output: Path, processes: ChainProcesses
    ) -> "CmdStanMCMC":
        """Run cmdstanpy in another thread, so that this one can show progress and answer Ctrl-C."""
        total = window.draws * len(window.starts)
        written = _DrawCounter(output)
        advance(window.stage, 0, total)
        arguments: dict[str, Any] = {**sampler_arguments(window), "output_dir": output}
        if self.cores:
            arguments["parallel_chains"] = self.cores
        with ThreadPoolExecutor(1) as thread:
            job = thread.submit(self._model.sample, _as_arrays(self._program.data), **arguments)
            try:
                while not wait([job], _POLL_SECONDS).done:
                    processes.note_cpu()
                    if is_watched():
                        advance(window.stage, written.count(), total)
            finally:
                while not job.done():
                    processes.kill()
                    wait([job], _POLL_SECONDS)
        fit = job.result()
        advance(window.stage, total, total)
        return fit


def sampler_arguments(window: SamplingWindow) -> dict[str, Any]:
    """The arguments of `CmdStanModel.sample` for one sampling window."""
    # The whole warm-up is the closing buffer, in which only the step size adapts. With an empty
    # window the metric is never estimated, so the one supplied is kept.
    adaptation = {
        "adapt_delta": float(window.adapt_delta),
        "adapt_init_phase": 0,
        "adapt_metric_window": 0,
        "adapt_step_size": window.warmup,
    }
    return {
        "chains": len(window.starts),
        "parallel_chains": len(window.starts),
        "force_one_process_per_chain": True,
        "seed": window.seed,
        "inits": [_as_arrays(start) for start in window.starts],
        "metric": "dense_e" if window.inverse_metric.ndim == 2 else "diag_e",
        "inv_metric": window.inverse_metric,
        "step_size": float(window.step_size),
        "max_treedepth": window.max_depth,
        "iter_warmup": window.warmup,
        "iter_sampling": window.draws,
        "adapt_engaged": window.warmup > 0,
        **(adaptation if window.warmup else {}),
        "sig_figs": 17,  # enough to give back every bit of a double
        "show_progress": False,
        "refresh": 20,  # a chain whose parent is killed ends when it next prints
    }


def _as_arrays(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values as arrays, since cmdstanpy would write a Python tuple as a Stan tuple."""
    return {name: np.asarray(value) for name, value in values.items()}


@contextmanager
def _silenced() -> Iterator[None]:
    """Silence cmdstanpy's warnings on each window, since the whole run is judged later."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("cmdstanpy")
    logger.addFilter(drop)
    try:
        yield
    finally:
        logger.removeFilter(drop)


def _last_words(output: Path) -> str:
    """The last few things said by a chain that did not finish."""
    for console in sorted(output.glob("*stdout*.txt")):
        text = console.read_text(errors="replace")
        if "Elapsed Time" not in text:
            lines = [line.strip() for line in text.splitlines()]
            said = dict.fromkeys(s for s in lines if s and not re.match(r"Iteration:|\w+ = ", s))
            return " ".join(list(said)[-6:])
    return ""


class _DrawCounter:
    """Counts the draws in CSV files that are still being written, reading each part once."""

    def __init__(self, output: Path) -> None:
        self._output = output
        self._read: dict[Path, int] = {}
        self._draws = 0

    def count(self) -> int:
        for path in self._output.glob("*.csv"):
            with path.open("rb") as file:
                file.seek(self._read.get(path, 0))
                for line in file:
                    if not line.endswith(b"\n"):
                        break
                    self._read[path] = self._read.get(path, 0) + len(line)
                    self._draws += not line.startswith((b"#", b"lp__"))
        return self._draws
