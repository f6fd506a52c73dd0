"""A run's report, section by section."""

from pathlib import Path

import pandas as pd

from pandalus.advice.advice import Advice, latest_advice
from pandalus.advice.wording import options_caption, readable_options
from pandalus.checks.doubts import find_doubts
from pandalus.errors import InputError, PandalusError
from pandalus.models.effects import effect_figures
from pandalus.models.wording import percent
from pandalus.report.checks import check_sections
from pandalus.report.comparison import (
    bridge_section,
    members_section,
    opening_section,
    variants_section,
)
from pandalus.report.fit_figures import data_figures, fit_figures, parameter_figures
from pandalus.report.page import Section, Table, write_sections
from pandalus.report.status_figures import advice_figures, status_figures
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run
from pandalus.runs.summaries import limit_labels

_STATUS_YEARS = 5


def write_page(run: Run) -> Path:
    """Write a run's report, with its latest advice and checks."""
    if (folder := ResultsFolder.of(run)) is None:
        raise InputError("The run has no folder to hold its report. Call run.save(folder) first.")
    subtitle = f"{run.model.description}. Data to {run.model.last_year}."
    warning = "" if run.convergence.converged else run.convergence.verdict
    try:
        sections = gather_sections(run)
        return write_sections(folder, run.title, subtitle, sections, find_doubts(run), warning)
    except PandalusError:
        raise
    except Exception as error:
        raise PandalusError(
            f"The report could not be made ({type(error).__name__}: {error}). The draws and "
            f"tables are safe in {run.folder}; `pandalus report` tries again."
        ) from error


def gather_sections(run: Run) -> list[Section]:
    sections = (_of_an_ensemble if run.members else _of_a_fit)(run, latest_advice(run))
    return [s for s in sections if s.paragraphs or s.tables or s.figures or s.code]


def _of_an_ensemble(run: Run, advice: Advice | None) -> list[Section]:
    assert advice
    return [
        Section("Status", run.summary()[:-1]),
        _options(run, advice),
        Section("Convergence", [f"{n}: {m.convergence.verdict}" for n, m in run.members.items()]),
        members_section(run),
        Section("The stock", tables=_recent_status(run), figures=status_figures(run)),
        Section("Projections", figures=advice_figures(run, advice)),
    ]


def _of_a_fit(run: Run, advice: Advice | None) -> list[Section]:
    own_tables = [
        Table(f"{table.title}. {table.caption}", table.frame)
        for table in run.result_tables
        if table.in_report
    ]
    return [
        opening_section(run),
        Section("Status", run.summary()[:-1]),
        *([_options(run, advice)] if advice else []),
        Section("Convergence", [run.convergence.verdict]),
        Section(
            "The stock",
            tables=_recent_status(run),
            figures=[
                *status_figures(run),
                *run.model.figures(run.quantities),
                *effect_figures(run.model, run.quantities),
            ],
        ),
        bridge_section(run),
        variants_section(run),
        Section("Results", tables=own_tables),
        Section("Projections", figures=advice_figures(run, advice) if advice else ()),
        Section(
            "The fit", figures=[*data_figures(run), *fit_figures(run), *parameter_figures(run)]
        ),
        *check_sections(run),
        Section("Priors", tables=[Table("As used in this run, defaults included.", run.priors)]),
        _parameters(run),
        _data(run),
        Section("Versions", tables=[Table("What it takes to repeat the run.", _versions(run))]),
        Section("Stan program", code=run.stan_code),
    ]


def _options(run: Run, advice: Advice) -> Section:
    return Section(
        "Catch options",
        [f"Do not rely on these options. {advice.warning}"] if advice.warning else [],
        [Table(options_caption(advice), readable_options(run.model, advice))],
        advice.notes,
    )


def _recent_status(run: Run) -> list[Table]:
    if not run.model.reference_points:
        return []
    status, errors = run.status.tail(_STATUS_YEARS), run.status_mcse.tail(_STATUS_YEARS)
    columns = {"Year": status["year"]}
    columns |= {i.label: status[i.quantity] for i in run.model.indicators}
    limits = limit_labels(run.model)
    for point in run.model.reference_points:
        columns[point.heading.replace(point.label, limits[point.name])] = status[point.column].map(
            percent
        )
    caption = (
        "Medians and risks in recent years. The Monte Carlo standard error of these risks is at "
        f"most {100 * errors.drop(columns='year').max().max():.1f} percentage points."
    )
    return [Table(caption, pd.DataFrame(columns))]


def _parameters(run: Run) -> Section:
    table = run.parameters
    shown = {
        "parameter": table["parameter"],
        **{"median": table["q50"], "5%": table["q05"], "95%": table["q95"]},
        "R-hat": table["r_hat"].map("{:.3f}".format, na_action="ignore"),
        "bulk ESS": table["ess_bulk"].map("{:,.0f}".format, na_action="ignore"),
        "tail ESS": table["ess_tail"].map("{:,.0f}".format, na_action="ignore"),
    }
    caption = "Posterior quantiles. ESS is the number of effective draws; a constant has none."
    return Section("Parameters", tables=[Table(caption, pd.DataFrame(shown))])


def _data(run: Run) -> Section:
    tables = [
        Table(f"data/{name}.csv, as read", frame.map("{}".format, na_action="ignore"), folded=True)
        for name, frame in run.model.tables.items()
    ]
    return Section("Data", tables=tables)


def _versions(run: Run) -> pd.DataFrame:
    keys = ("engine", "seed", "chains", "draws_per_chain", "adapt_delta", "sampling_cpu_seconds")
    rows = {key.replace("_", " "): run.info[key] for key in keys} | run.info["versions"]
    return pd.DataFrame({"item": list(rows), "value": [str(value) for value in rows.values()]})
