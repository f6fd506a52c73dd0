"""From a model to its posterior, on the engine that its settings ask for."""

import time
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from pandalus.arrays import Array
from pandalus.models.base import Model
from pandalus.models.draws import Draws
from pandalus.progress import notices
from pandalus.sampling.convergence import Convergence
from pandalus.sampling.density import Density
from pandalus.sampling.embedded import EmbeddedEngine
from pandalus.sampling.engine import Engine, Program
from pandalus.sampling.render import build_program
from pandalus.sampling.tuning import Tuner


@dataclass(frozen=True)
class Posterior:
    code: str
    draws: Draws  # parameters and states
    statistics: dict[str, Array]  # of the sampler, by chain and draw
    convergence: Convergence
    engine: str
    versions: dict[str, str]
    cpu_seconds: float  # everything but compiling C++
    adapt_delta: float


def sample_posterior(model: Model[Any], cores: int | None = None) -> Posterior:
    program = build_program(model)
    compiled = _compiled_engine(program, model.settings.sampling.engine)
    began = time.process_time()
    density = Density(program)
    engine = compiled or EmbeddedEngine(density)
    engine.cores = cores
    notices.info("Sampling with the %s engine.", engine.name)
    # The matrices here are small: BLAS threads would only take cores from the chains.
    with threadpool_limits(1):
        tuner = Tuner(model, density, engine)
        draws, statistics, convergence = tuner.run()
    cpu_seconds = time.process_time() - began + tuner.child_cpu_seconds
    return Posterior(
        program.code,
        draws,
        statistics,
        convergence,
        engine.name,
        engine.versions(),
        cpu_seconds,
        tuner.adapt_delta,
    )


def _compiled_engine(program: Program, wanted: str) -> Engine | None:
    if wanted == "embedded":
        return None
    from pandalus.sampling.cmdstan.toolchain import find_toolchain, require_toolchain

    toolchain = require_toolchain() if wanted == "cmdstan" else find_toolchain()
    if toolchain is None:
        return None
    from pandalus.sampling.cmdstan.engine import CmdStanEngine

    return CmdStanEngine(program, toolchain)
