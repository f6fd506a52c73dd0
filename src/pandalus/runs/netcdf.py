"""Draws to and from posterior.nc, in the groups that ArviZ expects."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity
from pandalus.models.observations import Observations, Series

_SAMPLE = ("chain", "draw")
_STATISTIC_TYPES = {"diverging": bool, "tree_depth": int, "n_steps": int}


def write_netcdf(
    path: Path, draws: Draws, statistics: dict[str, Array], observations: Sequence[Observations]
) -> None:
    shape = statistics["diverging"].shape
    groups = {
        "posterior": _posterior(draws, shape),
        "sample_stats": xr.Dataset(
            {k: (_SAMPLE, v.astype(_STATISTIC_TYPES.get(k, float))) for k, v in statistics.items()}
        ),
    }
    if observations:
        groups |= _observations(observations, shape)
    sample = {name: np.arange(size) for name, size in zip(_SAMPLE, shape, strict=True)}
    tree = {k: v.assign_coords(sample) if "draw" in v.dims else v for k, v in groups.items()}
    xr.DataTree.from_dict(tree).to_netcdf(path, engine="h5netcdf")


def read_netcdf(path: Path) -> tuple[Draws, dict[str, Array]]:
    posterior = xr.load_dataset(path, group="posterior", engine="h5netcdf")
    statistics = xr.load_dataset(path, group="sample_stats", engine="h5netcdf")
    draws = {}
    for name, variable in posterior.data_vars.items():
        axes = variable.dims[2:]
        own = variable.isel({axis: np.atleast_1d(variable.attrs[f"{axis}_index"]) for axis in axes})
        values = own.to_numpy().reshape(own.shape[0] * own.shape[1], *own.shape[2:])
        labels = {axis: own[axis].to_numpy().tolist() for axis in axes}
        draws[name] = Quantity(values, labels, variable.attrs["role"])
    return draws, {k: v.to_numpy().astype(float) for k, v in statistics.data_vars.items()}


def _posterior(draws: Draws, shape: tuple[int, ...]) -> xr.Dataset:
    """Quantities share each axis; NaN pads one that covers only a part, which its attrs record."""
    coordinates: dict[str, list[Any]] = {}
    for quantity in draws.values():
        for axis, labels in quantity.axes.items():
            union = list(dict.fromkeys([*coordinates.get(axis, []), *labels]))
            coordinates[axis] = union if any(isinstance(x, str) for x in union) else sorted(union)
    places = {axis: {x: i for i, x in enumerate(labels)} for axis, labels in coordinates.items()}
    variables = {}
    for name, quantity in draws.items():
        index = {
            axis: np.array([places[axis][label] for label in labels], dtype=np.int64)
            for axis, labels in quantity.axes.items()
        }
        padded = np.full((len(quantity.values), *(len(places[axis]) for axis in index)), np.nan)
        own_part: Any = (slice(None), *np.ix_(*index.values()))
        padded[own_part] = quantity.values
        attrs = {"role": quantity.role, **{f"{axis}_index": i for axis, i in index.items()}}
        variables[name] = ((*_SAMPLE, *index), padded.reshape(*shape, *padded.shape[1:]), attrs)
    return xr.Dataset(variables, coords=coordinates)


def _observations(sources: Sequence[Observations], shape: tuple[int, ...]) -> dict[str, xr.Dataset]:
    """One variable over all observations, so that `arviz.loo` needs no argument."""
    years = np.concatenate([source.years for source in sources])
    coordinates = {
        "observation": np.arange(len(years)),
        "series": ("observation", [source.name for source in sources for _ in source.years]),
        "year": ("observation", years),
    }
    terms = np.hstack([source.log_likelihood for source in sources]).reshape(*shape, -1)
    observed = np.concatenate(
        [s.observed if isinstance(s, Series) else np.full(len(s.years), np.nan) for s in sources]
    )
    return {
        "log_likelihood": xr.Dataset({"y": ((*_SAMPLE, "observation"), terms)}, coordinates),
        "observed_data": xr.Dataset({"y": ("observation", observed)}, coordinates),
    }
