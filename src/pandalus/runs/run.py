"""A run, which is a fitted model with its draws and the tables that follow from them."""

import importlib.metadata
import json
import os
import platform
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError, as_path, require_flags, require_type, suggest
from pandalus.inputs.assessment import FILE_NAME, assessment_text
from pandalus.inputs.settings import Settings
from pandalus.inputs.writing import csv_text
from pandalus.models.base import Model, ResultTable
from pandalus.models.draws import Draws
from pandalus.models.effects import effect_results
from pandalus.models.ensemble import FOLDER as MEMBERS
from pandalus.models.ensemble import MEMBER, PLACE
from pandalus.models.loading import open_model
from pandalus.models.observations import Observations
from pandalus.runs import summaries
from pandalus.runs.folder import (
    AS_FITTED,
    FORMAT_VERSION,
    RUN_ID,
    WARM_START,
    short_path,
    write_folder,
)
from pandalus.runs.netcdf import netcdf_bytes
from pandalus.runs.summaries import status_sentences
from pandalus.sampling.convergence import Convergence
from pandalus.sampling.posterior import pilot_draws, sample_posterior
from pandalus.sampling.render import render
from pandalus.sampling.warm_start import WarmStart

UPDATE = "update"  # in run.json: the sentences of an update, and the run that it started from


@dataclass(eq=False, repr=False)
class Run:
    """What `pandalus.fit` and `pandalus.load` return."""

    model: Model[Any]
    quantities: Draws
    sampler_statistics: dict[str, Array]  # by chain and draw
    stan_code: str
    info: dict[str, Any]  # run.json
    folder: Path | None = None  # where it is saved, as an absolute path
    warm_start: WarmStart | None = None  # for peels and refits; release 0.1 saved none
    bridge_files: Mapping[str, str] = field(default_factory=dict)  # an update's tables, as CSV
    members: Mapping[str, "Run"] = field(default_factory=dict)  # of an ensemble, by name

    def __repr__(self) -> str:
        return "\n".join([f"{self.title} ({self.model.name} model)", *self.summary()])

    @property
    def title(self) -> str:
        return self.model.settings.title or "Assessment"

    @property
    def settings(self) -> Settings:
        """The settings with every default filled in, which `pandalus.fit` takes for other data."""
        return self.model.settings

    @property
    def chains(self) -> int:
        return len(self.sampler_statistics["diverging"])

    @property
    def convergence(self) -> Convergence:
        return Convergence(
            **{f.name: self.info[f.name] for f in fields(Convergence) if f.name in self.info}
        )

    @property
    def update_sentences(self) -> list[str]:
        """What changed since the last assessment, and why. Empty unless the run is an update."""
        return list(self.info.get(UPDATE, {}).get("sentences", ()))

    @cached_property
    def parameters(self) -> pd.DataFrame:
        table = summaries.parameter_table(self.quantities, self.chains)
        if self.members:  # pooled draws are no chain
            return table[~table["parameter"].isin([MEMBER, PLACE])].loc[:, :"q95"]
        return table

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        return summaries.trajectory_table(self.quantities)

    @cached_property
    def status(self) -> pd.DataFrame:
        return summaries.status_table(self.model, self.quantities)

    @cached_property
    def status_mcse(self) -> pd.DataFrame:
        """The Monte Carlo standard error of each risk in `status`."""
        parts = self.quantities[MEMBER].values if self.members else None
        return summaries.risk_error_table(self.model, self.quantities, parts)

    @property
    def priors(self) -> pd.DataFrame:
        rows = [
            (p.label, ("fixed at " if p.is_fixed else "") + str(p.prior.rounded()), p.meaning)
            for p in self.model.parameters
        ]
        return pd.DataFrame(rows, columns=["parameter", "prior", "meaning"])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The model's own results, by the names of their CSV files."""
        return {table.name: table.frame for table in self.result_tables}

    @cached_property
    def result_tables(self) -> list[ResultTable]:
        return [*self.model.result_tables(self.quantities), *self._effects[1]]

    @property
    def _effects(self) -> tuple[list[str], list[ResultTable]]:
        return ([], []) if self.members else effect_results(self.model, self.quantities)

    @cached_property
    def observations(self) -> Sequence[Observations]:
        return [] if self.members else self.model.observations(self.quantities)

    def draws(self, name: str) -> pd.DataFrame:
        """Give the posterior draws of one quantity.

        Parameters
        ----------
        name
            A name from `parameters`, without its brackets, or a quantity from `trajectories`.

        Returns
        -------
        DataFrame
            A row for each draw, and a column for each year or series that the quantity has.

        Examples
        --------
        >>> pandalus.load("run").draws("b_bmsy")[2012].median()
        """
        require_type(name, str, "name", "the name of one quantity")
        if name not in self.quantities:
            raise InputError(f"The run has no quantity '{name}'. {suggest(name, self.quantities)}")
        quantity = self.quantities[name]
        columns = pd.Index([name])
        if quantity.axes:
            axes = quantity.axes
            columns = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
            columns = columns.get_level_values(0) if len(axes) == 1 else columns
        return pd.DataFrame(quantity.values.reshape(len(quantity.values), -1), columns=columns)

    def summary(self) -> list[str]:
        """Describe the stock's status and the verdict on convergence.

        Returns
        -------
        list of str
            Plain sentences.

        Examples
        --------
        >>> pandalus.load("run").summary()
        """
        notes = self.model.notes(self.quantities) + self._effects[0]
        return [*status_sentences(self.model, self.quantities), *notes, self.convergence.verdict]

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the run folder, whole or not at all. The attribute `folder` then says where it is.

        Parameters
        ----------
        folder, overwrite
            Where to save the run, and whether to replace a run that is there.

        Examples
        --------
        >>> pandalus.load("run").save("copy")
        """
        require_flags(overwrite=overwrite)
        save_run(self, as_path(folder, "folder"), overwrite)


def require_one_fit(run: Run, verb: str) -> None:
    """Refuse an ensemble, for work that needs the fit of one model."""
    if run.members:
        first = (run.folder or Path()) / MEMBERS / "1"
        where = f"Their copies are {short_path(first)} and so on" if run.folder else "See `members`"
        raise InputError(
            f"This is an ensemble, which has no fit of its own to {verb}. Give its members one by "
            f"one, and pool them again if need be. {where}."
        )


def save_run(
    run: Run, folder: Path, overwrite: bool, replaces: Mapping[str, Any] | None = None
) -> None:
    """Write a run's folder. `replaces` is the info of the only run that may be overwritten."""
    info = {**run.info, "format_version": FORMAT_VERSION}
    run.folder = write_folder(folder, overwrite, info, _contents(run), replaces)
    run.info = info


def _contents(run: Run) -> dict[str, bytes]:
    """Every file but run.json. An ensemble keeps its draws in whole copies of its members."""
    results = {
        "parameters": run.parameters,
        "trajectories": run.trajectories,
        "status": run.status,
        "status_mcse": run.status_mcse,
        **run.tables,
    }
    contents = {f"{name}.csv": csv_text(table).encode() for name, table in results.items()}
    for number, member in enumerate(run.members.values(), 1):
        own = _contents(member)
        info = {**member.info, "format_version": FORMAT_VERSION, "files": list(own)}
        own["run.json"] = json.dumps(info, indent=2).encode()
        contents |= {f"{MEMBERS}/{number}/{name}": content for name, content in own.items()}
    if run.members:
        return contents
    files = {
        **input_files(run.model),
        "model.stan": run.stan_code,
        "model_plain.stan": render(run.model, plain=True),
        **{f"bridge/{name}.csv": text for name, text in run.bridge_files.items()},
    }
    if run.warm_start:
        files[WARM_START] = json.dumps(vars(run.warm_start))
    sampled = run.quantities, run.sampler_statistics, run.observations
    contents |= {name: text.encode() for name, text in files.items()}
    return contents | {"posterior.nc": netcdf_bytes(*sampled, run.info.get(RUN_ID))}


def input_files(model: Model[Any]) -> dict[str, str]:
    """The files of a run's folder that hold its settings and its data."""
    inputs = {
        FILE_NAME: assessment_text(model.settings),
        **{f"data/{name}.csv": csv_text(table) for name, table in model.tables.items()},
    }
    return {**inputs, AS_FITTED: json.dumps(inputs)}


def fit_model(
    model: Model[Any],
    cores: int | None = None,
    *,
    start: WarmStart | None = None,
    precise: bool = True,
) -> Run:
    """Sample a model's posterior. The other arguments are for a fit that is one of many.

    `cores` limits the chains that run at once. `start` is the `warm_start` of a run of the same
    model with more or fewer years. Without `precise`, a run ends as soon as it has converged.
    """
    model = model.reweighted(partial(pilot_draws, cores=cores))
    posterior = sample_posterior(model, cores, start, precise)
    request = model.settings.sampling
    # The saved settings name the engine that was used, so that fitting them repeats the run.
    settings = model.settings.replace(sampling=request.replace(engine=posterior.engine))
    packages = {name: importlib.metadata.version(name) for name in ("pandalus", "numpy", "pandas")}
    info = {
        "format_version": FORMAT_VERSION,
        RUN_ID: uuid.uuid4().hex,
        "model": model.name,
        "engine": posterior.engine,
        "versions": {**packages, "python": platform.python_version(), **posterior.versions},
        "seed": request.seed,
        "chains": request.chains,
        "draws_per_chain": posterior.statistics["diverging"].shape[1],
        "adapt_delta": posterior.warm_start.adapt_delta,
        "sampling_cpu_seconds": round(posterior.cpu_seconds, 3),
        **asdict(posterior.convergence),
        "converged": posterior.convergence.converged,
        "fit_for_advice": posterior.convergence.fit_for_advice,
    }
    if posterior.rival_modes is not None:
        info["rival_modes"] = posterior.rival_modes
    fitted = type(model)(settings, model.tables)
    sampled = posterior.draws, posterior.statistics, posterior.code
    return Run(fitted, *sampled, info, warm_start=posterior.warm_start)


def rebased(run: Run, changes: Mapping[str, Any]) -> Run:
    """A new, unsaved run with the same draws under other reference points.

    No reference point enters a Stan program, so the draws stand as they are.
    """
    require_one_fit(run, "rebase")
    old = run.model
    if "reference_points" not in type(old.settings).model_fields:
        raise InputError(f"The {old.name} model has no reference points to change.")
    if not (isinstance(changes, Mapping) and changes):
        raise InputError('Say what to change, as in --set blim=0.5, or {"blim": 0.5} in Python.')
    settings = old.settings.model_dump(exclude_none=True)
    kept = settings["reference_points"]
    if changes.get("basis", kept.get("basis")) != kept.get("basis"):
        # Limits that mean something else on another basis go back to their defaults.
        for key in getattr(dict(old.settings)["reference_points"], "tied_to_basis", ()):
            kept.pop(key, None)
    kept.update(changes)
    # Reading again checks the new values against the data, and fills in their defaults.
    read = open_model(old.input_tables, old.name, settings)
    points = {"reference_points": read.settings.reference_points}
    model = type(old)(old.settings.replace(**points), old.tables)
    stale = old.derive(run.quantities)
    draws = {name: quantity for name, quantity in run.quantities.items() if name not in stale}
    # An update's steps were judged under the old reference points. Its history still stands.
    info = {key: value for key, value in run.info.items() if key != UPDATE}
    return replace(
        run,
        model=model,
        quantities=draws | model.derive(draws),
        info=info | {RUN_ID: uuid.uuid4().hex},
        folder=None,
        bridge_files={name: text for name, text in run.bridge_files.items() if name == "history"},
    )
