"""From a model to its posterior, on the engine that its settings ask for."""

import time
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from pandalus.arrays import Array
from pandalus.errors import PandalusError
from pandalus.models.base import Model
from pandalus.models.draws import Draws
from pandalus.progress import notices
from pandalus.sampling.convergence import MAX_RISK_ERROR, Convergence, risk_error
from pandalus.sampling.density import Density
from pandalus.sampling.embedded import EmbeddedEngine
from pandalus.sampling.engine import Engine, Program
from pandalus.sampling.render import build_program
from pandalus.sampling.tuning import Tuner
from pandalus.sampling.warm_start import WarmStart

_PILOT_DRAWS = 100  # per chain


@dataclass(frozen=True)
class Posterior:
    code: str
    draws: Draws  # parameters, states and what is derived from them
    statistics: dict[str, Array]  # of the sampler, by chain and draw
    convergence: Convergence
    engine: str
    versions: dict[str, str]
    cpu_seconds: float  # everything but compiling C++ and deriving the results
    warm_start: WarmStart
    rival_modes: list[dict[str, Any]] | None


def sample_posterior(
    model: Model[Any], cores: int | None, start: WarmStart | None, precise: bool
) -> Posterior:
    program = build_program(model)
    compiled = _compiled_engine(program, model.settings.sampling.engine)
    began = time.process_time()
    density = Density(program)
    engine = compiled or EmbeddedEngine(density)
    engine.cores = cores
    notices.info("Sampling with the %s engine.", engine.name)
    # The matrices here are small: BLAS threads would only take cores from the chains.
    with threadpool_limits(1):
        tuner = Tuner(model, density, engine, start)
        draws, statistics, convergence = tuner.run(precise)
    cpu_seconds = time.process_time() - began + tuner.child_cpu_seconds - tuner.deriving_seconds
    aimed_at_risks = precise and not model.settings.sampling.draws and convergence.converged
    if aimed_at_risks and (error := risk_error(model, draws)) >= MAX_RISK_ERROR:
        notices.warning(
            "The chains mix slowly, so a risk may be off by %.3f (its Monte Carlo standard "
            "error). For finer risks, set --draws above %d.",
            *(error, statistics["diverging"].shape[1]),
        )
    return Posterior(
        program.code,
        draws,
        statistics,
        convergence,
        engine.name,
        engine.versions(),
        cpu_seconds,
        tuner.warm_start(),
        tuner.rival_modes,
    )


def pilot_draws(model: Model[Any], cores: int | None) -> Draws:
    """The draws of a short fit, which are enough for the mean of what the model expects."""
    request = model.settings.sampling
    short = request.replace(draws=min(request.draws or _PILOT_DRAWS, _PILOT_DRAWS))
    pilot = type(model)(model.settings.replace(sampling=short), model.tables)
    return sample_posterior(pilot, cores, None, precise=False).draws


def _compiled_engine(program: Program, wanted: str) -> Engine | None:
    if wanted == "embedded":
        return None
    from pandalus.sampling.cmdstan.toolchain import find_toolchain, require_toolchain

    toolchain = require_toolchain() if wanted == "cmdstan" else find_toolchain()
    if toolchain is None:
        return None
    from pandalus.sampling.cmdstan.engine import CmdStanEngine

    try:
        return CmdStanEngine(program, toolchain, retry=wanted == "cmdstan")
    except PandalusError as error:
        if wanted == "cmdstan":
            raise
        notices.warning(
            "%s This fit uses the embedded engine; `pandalus cmdstan status` tests the toolchain.",
            getattr(error, "cause", error),
        )
        return None
