"""Simulated stocks, from any model."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from pandalus.api.arguments import Overrides, without_none
from pandalus.batches.workers import on_a_main_thread
from pandalus.errors import InputError
from pandalus.inputs.limits import MAX_PROJECTION_YEARS
from pandalus.inputs.settings import Integer, Number, Section
from pandalus.models.base import Model
from pandalus.models.draws import select
from pandalus.models.loading import Input, open_model
from pandalus.models.simulation import Fact, carry_on, facts_of, truth_table
from pandalus.runs.run import Run, fit_model, require_one_fit

_DRAWS = 100  # of one chain, from which one is taken
_ATTEMPTS = 50


class _Request(Section):
    years: Integer = Field(default=0, ge=0, le=MAX_PROJECTION_YEARS)
    catch: list[Annotated[Number, Field(ge=0)]] = []
    seed: Integer = Field(ge=0, lt=2**32)

    @model_validator(mode="after")
    def _one_catch_a_year(self) -> Self:
        if self.catch and not (self.years and len(self.catch) in (1, self.years)):
            raise ValueError(
                f"{len(self.catch)} catches are given for {self.years} further years. Set years, "
                "and give one catch or one for each year."
            )
        return self


def simulate(
    data: Run | Input,
    *,
    model: str | None = None,
    settings: Overrides = None,
    years: int = 0,
    catch: float | Iterable[float] | None = None,
    seed: int = 1,
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Simulate a stock whose truth is one posterior draw. Every observation is drawn anew.

    Parameters
    ----------
    data, model, settings
        A `Run` alone, or an input as for `fit`, which is first fitted briefly.
    years, catch
        The number of further years, and one catch or one for each. Default: the last catch.
    seed
        The seed of the random numbers.

    Returns
    -------
    tuple
        The tables that `fit` takes, and the truth, with the columns quantity, year and value.

    Examples
    --------
    >>> tables, truth = pandalus.simulate(pandalus.load("run"), years=5, catch=8)
    """
    if isinstance(catch, str | Mapping):  # these would be read by their letters or their keys
        raise InputError(
            f"catch must be a number, or a list with one for each further year, not {catch!r}."
        )
    catches = list(catch) if isinstance(catch, Iterable) else None if catch is None else [catch]
    given = without_none({"years": years, "catch": catches, "seed": seed})
    request = _Request.parse(given, "In the options")
    if not isinstance(data, Run):
        sampling = {"engine": "embedded", "chains": 1, "draws": _DRAWS, "seed": request.seed}
        run = on_a_main_thread(fit_model, open_model(data, model, settings, {"sampling": sampling}))
    elif model or settings:
        raise InputError("A run has its own model and settings. Leave them out, or give an input.")
    else:
        run = data
        require_one_fit(run, "simulate from")
    if request.years and not run.model.gives_advice:
        raise InputError(f"The {run.model.name} model cannot go on for further years. Omit them.")
    rng = np.random.default_rng([request.seed, 3])
    for _ in range(_ATTEMPTS):
        try:  # a normal error can make a catch negative, and a vague prior can empty the stock
            with np.errstate(all="ignore"):
                stock, facts = _one_stock(run, request, rng)
            open_model(stock.input_tables, stock.name, stock.settings)
        except InputError as error:
            fault = error
        else:
            return stock.input_tables, truth_table(facts)
    raise InputError(
        f"None of {_ATTEMPTS} simulated stocks could be fitted. Give firmer priors, or smaller "
        f"catches. The last was refused thus: {fault}"
    )


def _one_stock(
    run: Run, request: _Request, rng: np.random.Generator
) -> tuple[Model[Any], list[Fact]]:
    truth = select(run.quantities, [int(rng.integers(run.sampler_statistics["diverging"].size))])
    stock, facts = run.model.replicate(truth, rng), facts_of(truth)
    if not request.years:
        return stock, facts
    sought = request.catch or [run.model.dynamics(truth).recent_catch]
    stock, later = carry_on(stock, truth, np.resize(sought, request.years).tolist(), rng)
    return stock, facts + later
