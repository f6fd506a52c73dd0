"""The report, its figures and the draws."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pandalus.api.arguments import PathLike, opened, output_path
from pandalus.comparison.comparison import Comparison
from pandalus.errors import require_type
from pandalus.evaluation.evaluation import Evaluation
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run

if TYPE_CHECKING:
    from plotnine import ggplot


def figures(run: Run | PathLike | Comparison | Evaluation) -> "dict[str, ggplot]":
    """Make the figures of a report as plotnine objects, to change or save.

    Parameters
    ----------
    run
        A run or its folder, or the result of `compare` or `evaluate`.

    Returns
    -------
    dict of str to ggplot
        The figures by name.

    Examples
    --------
    >>> pandalus.figures("run")["kobe"].save("kobe.pdf")
    """
    from pandalus.report.comparison import comparison_figures
    from pandalus.report.contents import gather_sections
    from pandalus.report.evaluation import evaluation_figures

    if isinstance(run, Comparison):
        return {figure.name: figure.plot() for figure in comparison_figures(run)}
    if isinstance(run, Evaluation):
        return {figure.name: figure.plot() for figure in evaluation_figures(run)}
    sections = gather_sections(opened(run))
    return {figure.name: figure.plot() for section in sections for figure in section.figures}


def draws(
    run: Run | PathLike, names: str | Sequence[str] = (), *, out: PathLike | None = None
) -> pd.DataFrame:
    """Lay out a run's draws as R's package `posterior` takes them.

    Parameters
    ----------
    run, names
        A run or its folder, and the quantities to take. Default: all of them.
    out
        A CSV file in which to save the table too.

    Returns
    -------
    DataFrame
        A row for each draw, with `.chain`, `.iteration`, `.draw` and columns like `b_bmsy[2012]`.

    Examples
    --------
    >>> pandalus.draws("run", ["MSY", "b_bmsy"], out="draws.csv")
    """
    require_type(names, Sequence, "names", "a list of the names of quantities")
    fitted, path = opened(run), output_path(out)
    parts = []
    for name in dict.fromkeys([names] if isinstance(names, str) else names or fitted.quantities):
        part = fitted.draws(name)
        if axes := fitted.quantities[name].axes:
            cells = itertools.product(*axes.values())
            part.columns = [f"{name}[{','.join(map(str, cell))}]" for cell in cells]
        parts.append(part)
    draw = parts[0].index.to_numpy()
    # An ensemble's draws are resampled from its members, so they form no chains.
    length = len(draw) if fitted.members else len(draw) // fitted.chains
    places = {".chain": draw // length, ".iteration": draw % length, ".draw": draw}
    table = pd.concat([pd.DataFrame(places) + 1, *parts], axis=1)
    if path:
        ResultsFolder.at(path.parent, fitted).write({path.name: table})
    return table


def write_report(run: Run | PathLike) -> Path:
    """Write report.html and figures/ in a run's folder, with its latest advice and checks.

    Parameters
    ----------
    run
        A saved run, or its folder.

    Returns
    -------
    Path
        The report.

    Examples
    --------
    >>> pandalus.write_report("run")
    """
    from pandalus.report.contents import write_page

    return write_page(opened(run))
