"""The page that tells managers how the harvest rules performed."""

from pathlib import Path

from pandalus.errors import PandalusError
from pandalus.evaluation import wording
from pandalus.evaluation.evaluation import Evaluation
from pandalus.report.evaluation_figures import future_figures, risk_figures
from pandalus.report.page import write_sections
from pandalus.report.section import Section, Table
from pandalus.runs.results_folder import ResultsFolder

_MONTE_CARLO = (
    "The figure after ± is the Monte Carlo standard error: how much a risk would differ by chance "
    "on other simulated futures. More replicates make it smaller. It says nothing of whether the "
    "model is right."
)


def write_evaluation_page(evaluation: Evaluation, folder: ResultsFolder) -> Path:
    model = evaluation.model
    title = f"{model.settings.title or 'Assessment'}: harvest rules tested"
    subtitle = f"The true stock: {model.description}. Data to {model.last_year}."
    table = Table(wording.performance_caption(evaluation), wording.readable_performance(evaluation))
    verdicts = [wording.criterion(evaluation), *wording.verdicts(evaluation)]
    try:
        sections = [
            Section("Which rules are precautionary", verdicts, [table], [_MONTE_CARLO]),
            Section("What was tested", evaluation.notes),
            Section("Catch against risk", figures=risk_figures(evaluation)),
            Section("What the futures look like", figures=future_figures(evaluation)),
        ]
        shown = [section for section in sections if section.paragraphs or section.figures]
        warning = evaluation.warning or ""
        return write_sections(folder, title, subtitle, shown, evaluation.doubts, warning)
    except PandalusError:
        raise
    except Exception as error:
        raise PandalusError(
            f"The page could not be made ({type(error).__name__}: {error}). The tables are safe "
            f"in {folder.path}."
        ) from error
