"""An evaluation's folder."""

import tempfile
from pathlib import Path

from pandalus.errors import InputError
from pandalus.evaluation.evaluation import Evaluation
from pandalus.runs.results_folder import ResultsFolder

FOLDER = "evaluation"  # in the run
FITS = "fits"
_TABLES = {
    "performance.csv": "performance",
    "yearly_risk.csv": "risk",
    "projections.csv": "projections",
}
_PAGE = ("report.html", "figures/evaluation_*.png")


def check_folder(folder: Path) -> None:
    """Refuse, before the long work, a place that cannot be written or holds other results."""
    try:
        is_ours = (folder / "performance.csv").is_file()
        is_taken = any((folder / name).exists() for name in (*_TABLES, "report.html"))
        if (folder / "run.json").exists() or (is_taken and not is_ours):
            raise InputError(
                f"{folder} holds a run or other results. Give --out a folder of its own."
            )
        nearest = next(place for place in (folder, *folder.resolve().parents) if place.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Give --out another folder."
        ) from None


def save_evaluation(evaluation: Evaluation, folder: ResultsFolder) -> None:
    """The page of an earlier evaluation goes, since it would contradict these tables."""
    folder.write({name: getattr(evaluation, t) for name, t in _TABLES.items()}, remove=_PAGE)
