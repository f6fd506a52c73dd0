"""The parts of a page, and its writing: report.html needs no network, and its figures are files."""

import base64
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd

from pandalus.models.wording import number
from pandalus.plotting.figure import Figure
from pandalus.report.drawing import draw_all, sealed, shows
from pandalus.resources import resource_folder
from pandalus.runs.results_folder import ResultsFolder

_MAX_ROWS = 300  # of a table on the page; the CSV files hold the rest
_COMMAND = re.compile(r"`([^`]+)`")
_NUMERIC = re.compile(r"[-+<>]?[\d.,]*(e[-+]?\d+|inf)?%?")


@dataclass(frozen=True)
class Table:
    caption: str
    frame: pd.DataFrame  # numbers are rounded for display; text is shown as it is
    folded: bool = False  # on screen it opens on a click


@dataclass(frozen=True)
class Section:
    """A part of a page, which shows its fields in this order. All text is escaped."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    code: str = ""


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
