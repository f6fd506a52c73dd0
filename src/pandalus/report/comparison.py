"""Runs side by side: a comparison's files, and a report's update, variants and members."""

from functools import partial

import pandas as pd
import plotnine as p9

from pandalus.batches.variants import saved_variants
from pandalus.checks.doubts import find_doubts
from pandalus.comparison.comparison import Comparison, common_status, trajectories_of
from pandalus.comparison.differences import differences, headline_advice, in_brief
from pandalus.comparison.pooling import POOLED
from pandalus.models.loading import BASE
from pandalus.models.wording import listing, number, percent
from pandalus.plotting import style
from pandalus.plotting.bands import in_given_order
from pandalus.plotting.figure import Figure
from pandalus.report.checks import yearly_panels
from pandalus.report.drawing import draw
from pandalus.report.page import Section, Table
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import UPDATE, Run
from pandalus.updates.bridge import ADVICE, HISTORY, bridge_table, history_rows

_YEARS_SHOWN = 15  # before the first assessment ends, since revisions lie in the last years
_POOLED = "(pooled)"


def save_comparison(comparison: Comparison, folder: ResultsFolder) -> None:
    """Write the tables and figures. Their names begin with `compare_`, so they replace no other."""
    tables = {f"compare_{name}.csv": table for name, table in comparison.tables.items()}
    notes = "".join(f"{note}\n" for note in comparison.notes)
    figures = {f"compare_{figure.name}.png": figure for figure in _possible_figures(comparison)}
    images = {name: draw(figure) for name, figure in figures.items() if len(figure.data)}
    folder.write({**tables, "compare_notes.txt": notes, **images}, figures.keys() - images.keys())


def comparison_figures(comparison: Comparison) -> list[Figure]:
    return [figure for figure in _possible_figures(comparison) if len(figure.data)]


def _possible_figures(comparison: Comparison) -> list[Figure]:
    options = comparison.options
    last = options[options["year"] == options["year"].max()].drop(columns="scenario")
    unit = comparison.runs["unit"].iloc[0]
    return [
        Figure(
            "trajectories",
            "The runs side by side",
            "Each run's median, with its 90% band.",
            comparison.trajectories,
            plot_trajectories,
        ),
        Figure(
            "pooled_risk",
            "Risk by catch",
            "The risks of each run in the last year projected, and their weighted mean.",
            last.melt(["run", "year", "catch"], var_name="event", value_name="risk").dropna(),
            partial(plot_pooled_risk, unit=unit),
        ),
    ]


def plot_trajectories(data: pd.DataFrame) -> p9.ggplot:
    data = data.assign(panel=in_given_order(data["label"]), run=in_given_order(data["run"]))
    count = data["run"].nunique()
    plot = (
        p9.ggplot(data, p9.aes("year", "q50"))
        + p9.geom_ribbon(p9.aes(ymin="q05", ymax="q95", fill="run"), alpha=0.15, show_legend=False)
        + p9.geom_line(p9.aes(color="run", linetype="run"), size=0.8)
        + p9.scale_fill_manual(values=[*style.COLOURS] * count)
        + style.series_scales(count)
    )
    return yearly_panels(plot, 1, 2.2)


def plot_pooled_risk(data: pd.DataFrame, unit: str) -> p9.ggplot:
    events = data["event"].str.removeprefix("p_").str.replace("_", " ").str.title()
    data = data.assign(event=in_given_order(events), run=in_given_order(data["run"]))
    plot = p9.ggplot(data, p9.aes("catch", "risk", color="run"))
    if data["catch"].nunique() > 1:
        plot += p9.geom_line(size=0.5)
        plot += p9.geom_line(data=data[data["run"] == POOLED], size=1.1, show_legend=False)
    return (
        plot
        + p9.geom_point(p9.aes(shape="run"), size=2, stroke=0.2)
        + p9.facet_wrap("event", ncol=3, scales="free_y")
        + style.series_scales(data["run"].nunique())
        + style.risk_axis()
        + p9.labs(x=style.with_unit("Catch", unit))
        + style.theme(style.panels_height(data["event"].nunique(), 3) + 0.6)
    )


def opening_section(run: Run) -> Section:
    notes = run.info.get(UPDATE, {}).get("notes", ())
    return Section("Since the last assessment", run.update_sentences, notes=notes)


def bridge_section(run: Run) -> Section:
    tables, figures = [], []
    if "steps" in run.bridge_files and len(changes := bridge_table(run, "changes")):
        steps = _labelled(bridge_table(run, "steps"), run)
        ends = steps.drop_duplicates(["step", "label"], keep="last")
        ends = ends.assign(text=ends["q50"].map(number) + " (" + ends["year"].astype(str) + ")")
        by_step = ends.groupby(["step", "label"], sort=False)["text"].first().unstack(sort=False)
        tables = [
            Table(
                "Each step's last medians and its advice, with their years.", by_step.reset_index()
            ),
            Table("What changed. bridge/changes.csv has every value.", in_brief(changes, 30)),
        ]
        caption = "The medians and the advice, as each change is added to those before it."
        draw = partial(plot_assessments, first_year=run.model.last_year - _YEARS_SHOWN)
        data = steps.rename(columns={"step": "run"})
        figures = [Figure("bridge", "From the last run to this one", caption, data, draw)]
    if history := history_figure(run):
        figures.append(history)
    return Section("The update", tables=tables, figures=figures)


def history_figure(run: Run) -> Figure | None:
    """This assessment with the earlier ones, if it has any."""
    if (earlier := bridge_table(run, "history")).empty:
        return None
    own = pd.DataFrame(history_rows(run, headline_advice(run)), columns=HISTORY)
    names = earlier["assessment_year"].astype(str)
    both = [earlier.assign(run=names), own.assign(run=f"{run.model.last_year} (this one)")]
    return Figure(
        "assessment_history",
        "The history of assessments",
        "Each assessment's medians and its advised catch, by its last year of data. A point marks "
        "where it ended. Lines that keep being revised one way show a bias.",
        _labelled(pd.concat(both, ignore_index=True), run),
        partial(plot_assessments, first_year=int(earlier["assessment_year"].min()) - _YEARS_SHOWN),
    )


def _labelled(table: pd.DataFrame, run: Run) -> pd.DataFrame:
    """The rows of the quantities that this run has, in its order, with their labels."""
    labels = {indicator.quantity: indicator.label for indicator in run.model.indicators}
    labels[ADVICE] = style.with_unit("Advised catch", run.model.unit)
    return pd.concat(table[table["quantity"] == q].assign(label=text) for q, text in labels.items())


def plot_assessments(data: pd.DataFrame, first_year: int) -> p9.ggplot:
    data = data[data["year"] >= first_year]
    data = data.assign(panel=in_given_order(data["label"]), run=in_given_order(data["run"]))
    ends, count = data.drop_duplicates(["run", "panel"], keep="last"), data["run"].nunique()
    plot = (
        p9.ggplot(data, p9.aes("year", "q50", color="run"))
        + p9.geom_line(p9.aes(linetype="run"), data[data["quantity"] != ADVICE], size=0.7)
        + p9.geom_point(p9.aes(shape="run"), ends, size=2.2, stroke=0.2)
        + style.series_scales(count)
        + p9.guides(**{key: p9.guide_legend(ncol=4) for key in ("color", "linetype", "shape")})
    )
    return yearly_panels(plot, 1, 1.8)


def variants_section(base: Run) -> Section:
    variants = saved_variants(base)
    paragraphs = []
    if missing := listing(name for name in base.settings.variants if name not in variants):
        paragraphs = [f"Not fitted with this run: {missing}. `pandalus assess` fits the variants."]
    if not variants:
        return Section("Variants", paragraphs)
    runs = {BASE: base, **variants}
    trajectories = trajectories_of(runs)
    rows = {name: {"variant": name, **own} for name, own in _statuses(runs, trajectories).items()}
    for name, run in runs.items():
        if advice := headline_advice(run):
            catch = f"{number(advice.catch)} {run.model.unit}".strip()
            rows[name][f"Advice for {advice.year}"] = f"{catch} ({advice.rule})"
        rows[name]["Converged"] = "yes" if run.convergence.converged else "no"
    changed = {name: in_brief(differences(base.model, r.model)) for name, r in variants.items()}
    doubts = {name: find_doubts(run)[["check", "sentence"]] for name, run in runs.items()}
    tables = [
        Table(
            "Medians with 90% intervals, and the advice by its rule.", pd.DataFrame(rows.values())
        ),
        Table(
            "How each variant differs from the base, with the defaults that follow from that.",
            _stacked(changed).rename(columns={"old": "in the base", "new": "in the variant"}),
        ),
        Table("The doubts about each.", _stacked(doubts)),
    ]
    caption = "Each variant's median, with its 90% band."
    figure = Figure(
        "variants", "The base and its variants", caption, trajectories, plot_trajectories
    )
    figures = [figure] if len(trajectories) else []
    return Section("Variants", paragraphs, [t for t in tables if len(t.frame)], figures=figures)


def _statuses(runs: dict[str, Run], trajectories: pd.DataFrame) -> dict[str, dict[str, str]]:
    """By run and by heading, each median with its 90% interval, in the last year that all have."""
    rows: dict[str, dict[str, str]] = {name: {} for name in runs}
    for row in common_status(runs, trajectories).itertuples():
        bands = f"{number(row.q50)} ({number(row.q05)} to {number(row.q95)})"
        rows[row.run][f"{row.label}, {row.year}"] = bands
    return rows


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, names=["variant"]).reset_index("variant")
    return table.loc[:, (table != "").any()]


def members_section(ensemble: Run) -> Section:
    runs, members = {_POOLED: ensemble, **ensemble.members}, ensemble.result_tables[0]
    bands = trajectories_of(runs)
    bands["label"] = bands["quantity"].map({i.quantity: i.label for i in ensemble.model.indicators})
    bands = bands.dropna(subset="label")
    table = pd.DataFrame({"member": list(runs)}).merge(members.frame, how="left")
    table["weight"] = table["weight"].map(percent, na_action="ignore")
    table = table.join(pd.DataFrame(_statuses(runs, bands).values()))
    table["converged"] = ["yes" if run.convergence.converged else "no" for run in runs.values()]
    caption = "The medians and 90% bands, each on its member's own basis."
    return Section(
        members.title,
        tables=[Table(f"Medians with 90% intervals. {members.caption}", table)],
        figures=[
            Figure("members", "The ensemble and its members", caption, bands, plot_trajectories)
        ],
    )
