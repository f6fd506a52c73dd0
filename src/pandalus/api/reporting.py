"""The report and its figures."""

from pathlib import Path
from typing import TYPE_CHECKING

from pandalus.api.arguments import PathLike, opened
from pandalus.comparison.comparison import Comparison
from pandalus.evaluation.evaluation import Evaluation
from pandalus.runs.run import Run

if TYPE_CHECKING:
    from plotnine import ggplot


def figures(run: Run | PathLike | Comparison | Evaluation) -> "dict[str, ggplot]":
    """Every figure of a run's report, a comparison or an evaluation, by name, to change."""
    from pandalus.report.comparison import comparison_figures
    from pandalus.report.contents import gather_sections
    from pandalus.report.evaluation_figures import evaluation_figures

    if isinstance(run, Comparison):
        return {figure.name: figure.plot() for figure in comparison_figures(run)}
    if isinstance(run, Evaluation):
        return {figure.name: figure.plot() for figure in evaluation_figures(run)}
    sections = gather_sections(opened(run))
    return {figure.name: figure.plot() for section in sections for figure in section.figures}


def write_report(run: Run | PathLike) -> Path:
    """Write report.html and figures/ in the run's folder, with its latest advice and checks."""
    from pandalus.report.page import write_page

    return write_page(opened(run))
