"""The upload to ICES's Stock Assessment Graphs database (SAG), from the table [sag]."""

import datetime
import importlib.metadata
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from pandalus.checks.results import latest_checks
from pandalus.errors import InputError
from pandalus.inputs.settings import Integer, Section
from pandalus.inputs.units import GRAMS, INDIVIDUALS, weight_unit
from pandalus.models.base import Model
from pandalus.report.page import page_template
from pandalus.sheets.tables import ENDS, RECRUITS, Sheet

Code = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$")]
_POINTS = {"blim": "Blim", "btrigger": "MSYBtrigger", "fmsy": "FMSY"}
_DESCRIPTIONS = {"B/Bmsy": "Biomass relative to Bmsy"}


class SagSettings(Section):
    """The table [sag]. Its codes come from ICES's vocabularies, which are not checked here."""

    stock_code: Code
    category: Annotated[str, BeforeValidator(str), Field(pattern=r"^[1-6](\.\d+)*$")]
    contact: str = Field(pattern=r"^[^@\s]+@[^@\s]+\.[^@\s]+$")
    model_name: Code
    model_type: Code | None = None
    catch_unit: Literal["t", "kt", "kg"] | None = None  # for a run that states none
    purpose: Code = "Advice"
    assessment_year: Integer | None = Field(default=None, ge=1900, le=datetime.date.today().year)

    @property
    def needs_retrospective(self) -> bool:
        return self.category[0] in "12"


def sag_settings(model: Model[Any]) -> SagSettings | None:
    """The table [sag], if there is one. It needs no draws, so it can precede a fit."""
    if not model.settings.sag:
        return None
    given = SagSettings.parse(model.settings.sag, "Under [sag]")
    _catch_unit(model, given)
    return given


def sag_xml(sheet: Sheet, given: SagSettings) -> str:
    run, summary, stock, pressure = sheet.run, sheet.summary, sheet.stock, sheet.pressure
    unit, factor = _catch_unit(run.model, given)
    # Recruits are counted in the unit of a catch in numbers, and otherwise one by one.
    in_thousands = factor if unit == "NE3" else 1e-3
    is_ratio = "/" in stock.label
    size = 1.0 if is_ratio else factor
    series = {"Recruitment": (RECRUITS, in_thousands), "StockSize": (stock.quantity, size)}
    series |= {"FishingPressure": (pressure.quantity, 1.0)} if pressure else {}
    years = {"Year": summary["year"], "Catches": summary["catch"] * factor}
    for element, (name, scale) in series.items():
        for prefix, end in zip(("Low_", "", "High_"), ENDS, strict=True):
            if name in summary:
                years[prefix + element] = summary[name + end] * scale
    latest = min(sheet.first_projected, datetime.date.today().year)
    header = {
        "StockCode": given.stock_code,
        "AssessmentYear": given.assessment_year or latest,
        "StockCategory": given.category,
        **{_POINTS[p.name]: p.level * size for p in sheet.points if p.name in _POINTS},
        "CatchesLandingsUnits": unit,
        "RecruitmentDescription": "Recruitment" if RECRUITS in summary else None,
        "RecruitmentUnits": "NE3" if RECRUITS in summary else None,
        "FishingPressureDescription": pressure and pressure.label,
        "FishingPressureUnits": pressure and "ratio",
        "StockSizeDescription": _DESCRIPTIONS.get(stock.label, stock.label),
        "StockSizeUnits": "ratio" if is_ratio else unit,
        "NameSystemProducedFile": f"pandalus {importlib.metadata.version('pandalus')}",
        "ContactPerson": given.contact,
        "ConfidenceIntervalDefinition": f"{100 * sheet.level:g}%",
        "Purpose": given.purpose,
        "ModelType": given.model_type or ("AL" if RECRUITS in summary else "B"),
        "ModelName": given.model_name,
    }
    return page_template("sag.xml.jinja").render(
        unfit=bool(sheet.advice.warning),
        header=_elements(header),
        years=[_elements({name: c[row] for name, c in years.items()}) for row in summary.index],
        retrospective=_elements(_retrospective(sheet, given)),
    )


def _retrospective(sheet: Sheet, given: SagSettings) -> dict[str, Any]:
    run = next(iter(sheet.run.members.values()), sheet.run)
    checks = latest_checks(run)
    rho = checks.summary.query("check == 'mohn_rho'").set_index("subject")["value"].dropna()
    if not all(indicator.quantity in rho for indicator in sheet.indicators):
        if not given.needs_retrospective:
            return {}
        raise InputError(
            f"Under [sag]: category {given.category} needs Mohn's rho for Assessment_retro-bias, "
            f"and the run has no retrospective. Run `pandalus check {run.folder or 'RUN'}` first."
        )
    has_recruits = RECRUITS in sheet.summary
    comments = ["Rho is that of the ensemble's first member."] * (run is not sheet.run)
    comments += ["Rho of recruitment was not computed."] * has_recruits
    return {
        "TerminalYear": run.model.last_catch_year,
        "RetroAssessment": checks.peels["max_r_hat"].notna().sum(),
        "Fbarrho": sheet.pressure and rho[sheet.pressure.quantity],
        "SSBrhoYear": "N",
        "SSBrho": rho[sheet.stock.quantity],
        "RecruitmentrhoYear": "N",
        "Recruitmentrho": None if has_recruits else 0,
        "Comments": " ".join(comments) or None,
    }


def _catch_unit(model: Model[Any], given: SagSettings) -> tuple[Literal["t", "NE3"], float]:
    """ICES's code for tonnes or for thousands, and the factor that converts a catch to it."""
    unit = weight_unit(model.unit) or model.unit
    if given.catch_unit and unit in (*GRAMS, *INDIVIDUALS) and unit != given.catch_unit:
        raise InputError(f"Under [sag]: the run's catch is in {unit}. Remove 'catch_unit'.")
    if (weight := given.catch_unit or unit) in GRAMS:
        return "t", GRAMS[weight] / GRAMS["t"]
    if unit in INDIVIDUALS:
        return "NE3", INDIVIDUALS[unit] / 1e3
    raise InputError(
        "Under [sag]: key 'catch_unit' is missing, and data.unit names no known unit of the catch. "
        'Add it, as "t", "kt" or "kg".'
    )


def _elements(values: dict[str, Any]) -> dict[str, str]:
    """Numbers in plain decimals, and no element that has no value."""
    return {
        name: value
        if isinstance(value, str)
        else np.format_float_positional(float(value), 12, fractional=False, trim="-")
        for name, value in values.items()
        if isinstance(value, str) or (value is not None and np.isfinite(value))
    }
