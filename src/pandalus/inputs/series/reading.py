"""From the columns and their roles to one checked frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from pandalus.inputs import limits
from pandalus.inputs.names import column_name, quote
from pandalus.inputs.roles.columns import having
from pandalus.inputs.roles.telling import settle_doubts, tell_roles
from pandalus.inputs.series.catch import catch_errors, read_catch
from pandalus.inputs.series.gathering import Gathered, gather
from pandalus.inputs.series.indices import read_index
from pandalus.inputs.series.settings import IndexColumns, SeriesData
from pandalus.inputs.source import Source
from pandalus.inputs.units import weight_unit
from pandalus.progress import notices


@dataclass(frozen=True)
class YearlySeries:
    # Unbroken years: year, catch, each X with X_se and X_timing, the others, catch_se.
    frame: pd.DataFrame
    indices: dict[str, IndexColumns]  # `se` and `timing` name columns of `frame`
    unit: str | None
    units: dict[str, str]


def read_series(
    source: Source,
    data: SeriesData,
    indices: Mapping[str, IndexColumns],
    others: Sequence[str] = (),
    catch_gaps: bool = False,
    catch_se: bool = False,
) -> YearlySeries:
    """With no `indices`, the columns' roles decide which are. `others` are columns to add as is.

    With `catch_gaps` any year may lack its catch, the first ones too. `catch_se` says whether the
    model can use the catch's errors. An index given by its effort comes back as a plain index.
    """
    found = gather(source, data, indices, others)
    _refuse_shared_columns(found, [*indices, *others])
    settle_doubts(found.columns, found.is_listed)
    if source.tells_roles:
        tell_roles(found.columns)
    catch, headed_unit = read_catch(found, catch_gaps)
    chosen, resolved = {"catch": catch}, {}
    for name, section in _all_indices(found, indices).items():
        columns, resolved[name] = read_index(found, name, section, catch)
        chosen |= columns
    chosen |= {name: found.require(name).cells for name in others}
    if errors := catch_errors(found, catch, catch_se):
        chosen["catch_se"] = errors
    values = {name: column.at(found.years) for name, column in chosen.items()}
    units = {name: column.unit for name, column in chosen.items() if column.unit}
    unit = _catch_unit(found, data.unit, headed_unit)
    return YearlySeries(pd.DataFrame({"year": found.years, **values}), resolved, unit, units)


def _all_indices(found: Gathered, listed: Mapping[str, IndexColumns]) -> dict[str, IndexColumns]:
    known = set(map(column_name, listed))
    more = [
        c.name for c in having(found.columns, "index") if c.role.is_used and c.name not in known
    ]
    indices = {**listed, **dict.fromkeys(more, IndexColumns())}
    if len(indices) > limits.MAX_SERIES:
        found.fail(
            f"{len(indices)} indices are above the limit of {limits.MAX_SERIES}. List those to "
            "use under [indices] in an assessment file."
        )
    for effort in () if indices else having(found.columns, "effort")[:1]:
        notices.warning(
            f"{found.name} has effort, but no index. To fit catch over effort, set effort = "
            f'"{effort.name}" under [indices.cpue] in an assessment file, as `pandalus init` does.'
        )
    return indices


def _refuse_shared_columns(found: Gathered, names: Sequence[str]) -> None:
    uses = {"year": "year", "catch": "catch"}
    for name in names:
        column = column_name(name)
        stem, _, ending = column.rpartition("_")
        if ending in ("se", "timing") and stem in map(column_name, names):
            column = stem
        if column in uses or (column != column_name(name)):
            found.fail(
                f"the column {quote(name)} cannot be a series of its own, since it already serves "
                f"{quote(uses.get(column, column))}. Take one of the two out of the settings."
            )
        uses[column] = name


def _catch_unit(found: Gathered, setting: str | None, header: str | None) -> str | None:
    stated, headed = weight_unit(setting), weight_unit(header)
    if stated and headed and stated != headed:
        found.fail(
            f'the catch is in {header} by its header, but unit = "{setting}" under [data]. '
            "Correct one of them."
        )
    return setting or headed or header
