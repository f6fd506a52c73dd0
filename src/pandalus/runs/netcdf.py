"""Draws to and from posterior.nc, in the groups that ArviZ expects.

`arviz.loo` takes the draws' efficiency from the whole `posterior` group. One NaN there, and it
fits its Pareto tails to the wrong number of draws, in silence. So that group holds none: a quantity
that covers only part of an axis has an axis of its own, such as `f_fmsy_year`, and one that does
not exist in every draw lies in the group `partly_undefined`.
"""

import io
import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from pandalus.arrays import Array
from pandalus.models.base import Model
from pandalus.models.draws import Draws, Quantity
from pandalus.models.observations import Observations, Series
from pandalus.runs.folder import RUN_ID

_SAMPLE = ("chain", "draw")
_STATISTIC_TYPES = {"diverging": np.int8, "tree_depth": int, "n_steps": int}
_PARTLY_UNDEFINED = "partly_undefined"


def netcdf_bytes(
    draws: Draws,
    statistics: dict[str, Array],
    observations: Sequence[Observations],
    run_id: str | None,
) -> bytes:
    """The content of posterior.nc.

    It is made in memory, because HDF5 crashes the process if a write to disk fails.
    """
    shape = statistics["diverging"].shape
    sample = {name: np.arange(size) for name, size in zip(_SAMPLE, shape, strict=True)}
    usual = _usual_labels(draws)
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        if run_id:
            file.attrs[RUN_ID] = run_id
        for place, (name, quantity) in enumerate(draws.items()):
            axes = {
                axis if tuple(labels) == usual[axis] else f"{name}_{axis}": labels
                for axis, labels in quantity.axes.items()
            }
            values = quantity.values.reshape(*shape, *quantity.values.shape[1:])
            if quantity.role == "derived" and axes:  # most of the file; loading derives them again
                values = _shortened(values)
            group = "posterior" if np.isfinite(values).all() else _PARTLY_UNDEFINED
            about = {"role": quantity.role, "axes": json.dumps(list(quantity.axes)), "place": place}
            _add(file, group, name, sample | axes, values, about)
        for name, values in statistics.items():
            values = values.astype(_STATISTIC_TYPES.get(name, float))
            about = {"dtype": "bool"} if name == "diverging" else {}  # as xarray marks one
            _add(file, "sample_stats", name, sample, values, about)
        if observations:
            _add_observations(file, sample, observations)
    return content.getvalue()


def read_netcdf(path: Path, model: Model[Any]) -> tuple[Draws, dict[str, Array], str | None]:
    """The draws, the sampler's statistics, and the id of their run if the file has one."""
    found, shortened = [], []
    with h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
        run_id = file.attrs.get(RUN_ID)
        statistics = {k: v[...].astype(float) for k, v in _variables(file["sample_stats"]).items()}
        for group in (file[g] for g in ("posterior", _PARTLY_UNDEFINED) if g in file.groups):
            labels = {axis: group[axis][...] for axis in group.dimensions}
            for name, variable in _variables(group).items():
                found.append((variable.attrs.get("place", 0), name, _quantity(variable, labels)))
                if variable.dtype == np.float32:
                    shortened.append(name)
    draws = {name: quantity for _, name, quantity in sorted(found, key=lambda entry: entry[0])}
    derived = model.derive(draws) if shortened else {}
    for name in derived.keys() & shortened:
        # Only the lost digits come back. What a later release derives otherwise stays as saved.
        again, saved = derived[name].values, draws[name]
        if again.shape == saved.values.shape and np.allclose(
            _shortened(again), saved.values, rtol=1e-6, atol=0, equal_nan=True
        ):
            draws[name] = Quantity(again, saved.axes)
    return draws, statistics, run_id


def _shortened(values: Array) -> Array:
    """The values in single precision, which keeps seven digits."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def _usual_labels(draws: Draws) -> dict[str, tuple[Any, ...]]:
    """The labels that go by each axis's own name: those that hold all others, or the commonest."""
    counts: dict[str, Counter[tuple[Any, ...]]] = defaultdict(Counter)
    for quantity in draws.values():
        for axis, labels in quantity.axes.items():
            counts[axis][tuple(labels)] += 1
    return {
        axis: max(count, key=lambda own: (set(own) == set().union(*count), count[own]))
        for axis, count in counts.items()
    }


def _add(
    file: h5netcdf.File,
    group_name: str,
    name: str,
    axes: Mapping[str, Any],
    values: Any,
    about: Mapping[str, Any] | None = None,
) -> None:
    group = file[group_name] if group_name in file.groups else file.create_group(group_name)
    for axis, labels in axes.items():
        if axis not in group.dimensions:
            group.dimensions[axis] = len(labels)
            _add(file, group_name, axis, {axis: labels}, labels)
    values = np.asarray(values)
    options: dict[str, Any] = {}
    if values.dtype.kind in "UO":
        values, options = values.astype(object), {"dtype": h5py.string_dtype()}
    elif values.size > 1000:
        options = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    group.create_variable(name, tuple(axes), data=values, **options).attrs.update(about or {})


def _add_observations(
    file: h5netcdf.File, sample: Mapping[str, Any], sources: Sequence[Observations]
) -> None:
    """Store all observations as one variable, so that `arviz.loo` needs no argument."""
    years = np.concatenate([source.years for source in sources])
    names = [source.name for source in sources for _ in source.years]
    axis, about = {"observation": np.arange(len(years))}, {"coordinates": "series year"}
    terms = np.hstack([source.log_likelihood for source in sources])
    terms = terms.reshape(*map(len, sample.values()), -1)
    observed = np.concatenate(
        [s.observed if isinstance(s, Series) else np.full(len(s.years), np.nan) for s in sources]
    )
    _add(file, "log_likelihood", "y", {**sample, **axis}, _shortened(terms), about)
    _add(file, "observed_data", "y", axis, observed, about)
    for group in ("log_likelihood", "observed_data"):
        _add(file, group, "series", axis, names)
        _add(file, group, "year", axis, years)


def _variables(group: h5netcdf.Group) -> dict[str, h5netcdf.Variable]:
    return {k: variable for k, variable in group.variables.items() if k not in group.dimensions}


def _quantity(variable: h5netcdf.Variable, labels: Mapping[str, Array]) -> Quantity:
    about, values, stored = dict(variable.attrs), variable[...], variable.dimensions[2:]
    values = values.reshape(values.shape[0] * values.shape[1], *values.shape[2:]).astype(float)
    names = json.loads(about["axes"]) if "axes" in about else stored
    axes = {}
    for number, (name, axis) in enumerate(zip(names, stored, strict=True), 1):
        # Format 1 padded every quantity to the whole axis, and noted the part that was its own.
        own = np.atleast_1d(about.get(f"{axis}_index", np.arange(len(labels[axis]))))
        values, axes[name] = values.take(own, axis=number), labels[axis][own].tolist()
    return Quantity(values, axes, about["role"])
