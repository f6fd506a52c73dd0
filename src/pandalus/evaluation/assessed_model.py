"""The model that a manager refits: the run's own if that is quick, or else the surplus model."""

from typing import Any

import pandas as pd

from pandalus.errors import InputError
from pandalus.evaluation.truth import Truth, YearData
from pandalus.models.base import Model
from pandalus.models.dynamics import Rows
from pandalus.models.opening import open_model
from pandalus.models.simulation import year_rows


class AssessedModel:
    """It keeps its priors as the data grow, even those that follow from the data."""

    def __init__(self, truth: Truth) -> None:
        self._truth, self.notes = truth, list[str]()
        own, given = truth.model, truth.request.refit_settings
        self.is_the_run = own.quick_to_fit and not given
        # As many draws as convergence takes, however many the run has.
        sampling = own.settings.sampling.replace(draws=None)
        if own.quick_to_fit:
            settings = own.settings.replace(sampling=sampling)
            self.model = type(own)(settings, own.tables)
            if given:
                self.model = open_model(own.input_tables, None, settings, given)
        else:
            self.model = self._from_totals(
                {"sampling": {"seed": sampling.seed, "engine": sampling.engine}}
            )
        if not self.model.quick_to_fit:
            raise InputError(f"The {self.model.name} model is too slow to be refitted in a loop.")

    def rows(self, data: YearData, replicate: int) -> Rows:
        if self._truth.model.quick_to_fit:
            return year_rows(self._truth.model, data.year, data.observed, data.drivers, replicate)
        cells = {**data.observed.values, "catch": data.catch}
        row = {name: [values[replicate]] for name, values in cells.items()}
        return {"series": pd.DataFrame({"year": [data.year], **row})}

    def _from_totals(self, *settings: dict[str, Any]) -> Model[Any]:
        """The default model, on the catches and the indices alone."""
        truth, own = self._truth, self._truth.model
        known = own.yearly_catch.dropna()
        if known.empty:
            raise InputError("This run has no year with a whole catch, so it cannot be refitted.")
        catch = known.reindex(range(known.index[0], truth.years[0]))
        if missing := int(catch.isna().sum()):
            self.notes.append(f"For the refits, {missing} unknown catches were interpolated.")
        table = pd.DataFrame({"catch": catch.interpolate(), **truth.fitted_indices})
        table = table.loc[known.index[0] : truth.years[0]].dropna(axis=1, how="all")
        indices = {name: {"timing": own.index_timing.get(name, 0.0)} for name in list(table)[1:]}
        data = {"indices": indices, "data": {"unit": own.unit or None}}
        frame = table.rename_axis("year").reset_index()
        return open_model(frame, None, data, *settings, truth.request.refit_settings)
