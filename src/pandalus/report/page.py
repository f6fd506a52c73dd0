"""Writes report.html: one page that needs no network, and its figures as files."""

import base64
import numbers
import re
from collections.abc import Sequence
from pathlib import Path

import jinja2
import pandas as pd

from pandalus.checks.doubts import find_doubts
from pandalus.errors import InputError, PandalusError
from pandalus.models.wording import number
from pandalus.report.contents import gather_sections
from pandalus.report.drawing import draw_all, sealed, shows
from pandalus.report.section import Section
from pandalus.resources import resource_folder
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run

_MAX_ROWS = 300  # of a table on the page; the CSV files hold the rest
_COMMAND = re.compile(r"`([^`]+)`")
_NUMERIC = re.compile(r"[-+<>]?[\d.,]*(e[-+]?\d+|inf)?%?")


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


def write_sections(
    folder: ResultsFolder,
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    doubts: pd.DataFrame,
    warning: str = "",
) -> Path:
    """Write report.html and figures/ in the folder. The warning and the doubts head the page."""
    images = images_of(sections, folder)
    page = page_template().render(
        title=title,
        subtitle=subtitle,
        warning=warning,
        doubts=doubts.to_dict("records"),
        sections=sections,
        images=images,
    )
    files = {f"figures/{name}.png": image for name, image in images.items()}
    return folder.write({**files, "report.html": page})["report.html"]


def images_of(sections: Sequence[Section], folder: ResultsFolder) -> dict[str, bytes]:
    """The figures' images by name. Only those that the folder lacks, or has outdated, are drawn."""
    figures = [figure for section in sections for figure in section.figures]
    images = {figure.name: folder.read(f"figures/{figure.name}.png") or b"" for figure in figures}
    new = [figure for figure in figures if not shows(images[figure.name], figure)]
    for figure, image in zip(new, draw_all(new), strict=True):
        images[figure.name] = sealed(image, figure)
    return images


def page_template(name: str = "report.html.jinja") -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resource_folder("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = _cell
    environment.filters["base64"] = lambda image: base64.b64encode(image).decode()
    environment.filters["commands"] = lambda text: _COMMAND.split(text)
    environment.tests["numeric"] = is_numeric
    environment.tests["prose"] = lambda column: any(len(_cell(v)) > 30 for v in column)
    return environment.get_template(name, globals={"max_rows": _MAX_ROWS})


def is_numeric(column: pd.Series) -> bool:
    return all(_NUMERIC.fullmatch(_cell(value)) for value in column)


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    is_rounded = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return number(float(value)) if is_rounded else str(value)  # type: ignore[arg-type]
