"""The part of an ensemble's report that sets its members beside it."""

import pandas as pd

from pandalus.comparison.comparison import common_status, trajectories_of
from pandalus.models.wording import number, percent
from pandalus.plotting.figure import Figure
from pandalus.report.comparison import plot_trajectories
from pandalus.report.section import Section, Table
from pandalus.runs.run import Run

_POOLED = "(pooled)"


def members_section(ensemble: Run) -> Section:
    runs, members = {_POOLED: ensemble, **ensemble.members}, ensemble.result_tables[0]
    bands = trajectories_of(runs)
    bands["label"] = bands["quantity"].map({i.quantity: i.label for i in ensemble.model.indicators})
    bands = bands.dropna(subset="label")
    table = pd.DataFrame({"member": list(runs)}).merge(members.frame, how="left")
    table = table.assign(weight=table["weight"].map(percent, na_action="ignore")).set_index(
        "member"
    )
    for row in common_status(runs, bands).itertuples():
        interval = f"{number(row.q50)} ({number(row.q05)} to {number(row.q95)})"
        table.loc[row.run, f"{row.label}, {row.year}"] = interval
    table["converged"] = ["yes" if run.convergence.converged else "no" for run in runs.values()]
    caption = "The medians and 90% bands, each on its member's own basis."
    return Section(
        members.title,
        tables=[Table(f"Medians with 90% intervals. {members.caption}", table.reset_index())],
        figures=[
            Figure("members", "The ensemble and its members", caption, bands, plot_trajectories)
        ],
    )
