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
from pandalus.report.drawing import draw_all, figure_key
from pandalus.report.section import Section
from pandalus.resources import resource_folder
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run

_MAX_ROWS = 300  # of a table on the page; the CSV files hold the rest
_COMMAND = re.compile(r"`([^`]+)`")
_NUMERIC = re.compile(r"[-+<>]?[\d.,]*(e[-+]?\d+|inf)?%?")


def write_page(run: Run, reuse: bool = False) -> Path:
    """Write a run's report. With `reuse`, a figure that has not changed is not drawn again."""
    if (folder := ResultsFolder.of(run)) is None:
        raise InputError("The run has no folder to hold its report. Call run.save(folder) first.")
    subtitle = f"{run.model.description}. Data to {run.model.last_year}."
    warning = "" if run.convergence.converged else run.convergence.verdict
    try:
        sections = gather_sections(run)
        return write_sections(
            folder, run.title, subtitle, sections, find_doubts(run), warning, reuse
        )
    except PandalusError:
        raise
    except Exception as error:
        raise PandalusError(
            f"The report could not be made ({type(error).__name__}: {error}). The draws and "
            f"tables are safe in {run.folder}; `pandalus report` tries again."
        ) from error


def write_sections(
    folder: ResultsFolder | Path,
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    doubts: pd.DataFrame,
    warning: str = "",
    reuse: bool = False,
) -> Path:
    """Any page: report.html and figures/ in the folder. The warning and the doubts head it."""
    folder = ResultsFolder.at(folder) if isinstance(folder, Path) else folder
    images = images_of(sections, folder if reuse else None)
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


def images_of(sections: Sequence[Section], earlier: ResultsFolder | None) -> dict[str, bytes]:
    """The figures by name. One that is in `earlier` with the same content is not drawn again."""
    images, new = {}, []
    for figure in (figure for section in sections for figure in section.figures):
        image = earlier.read(f"figures/{figure.name}.png") if earlier else None
        if image and figure_key(figure).encode() in image:
            images[figure.name] = image
        else:
            new.append(figure)
    return images | dict(zip((figure.name for figure in new), draw_all(new), strict=True))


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
