"""The checks' part of the report."""

from pandalus.report.section import Section
from pandalus.runs.run import Run


def check_sections(run: Run) -> list[Section]:
    return []
