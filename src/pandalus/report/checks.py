"""The checks' part of the report, with its tables and figures."""

import pandas as pd
import plotnine as p9

from pandalus.checks import priors
from pandalus.checks.findings import NOT_TESTED
from pandalus.checks.peels import terminal_years
from pandalus.checks.results import Checks, latest_checks
from pandalus.models.observations import Series
from pandalus.models.wording import number
from pandalus.plotting import style
from pandalus.plotting.bands import in_given_order
from pandalus.plotting.figure import Figure
from pandalus.report.page import Section, Table
from pandalus.runs.run import Run
from pandalus.sampling.arviz_calls import MAX_PARETO_K

_MAX_PARAMETERS = 14
_YEARS_BEFORE_PEELS = 12


def check_sections(run: Run) -> list[Section]:
    checks = latest_checks(run)
    opening = f"{checks.tally} A warning bears on how the results are read. A failure is for you "
    opening += "to mend, or to explain to the reviewers."
    notes = list(checks.notes)
    if checks.peels.empty and not run.model.settings.sampling.prior_only:
        notes.append("The retrospective and the hindcasts need refits: `pandalus check` adds them.")
    tables = [table for table in _tables(checks) if len(table.frame)]
    return [Section("Checks", [opening], tables, notes, check_figures(run, checks))]


def _tables(checks: Checks) -> list[Table]:
    summary = checks.summary
    passed, idle = (summary["verdict"] == verdict for verdict in ("pass", NOT_TESTED))
    from_peels = summary["check"].isin(["mohn_rho", "mase"])
    return [
        Table("The acceptance checklist.", _headed(checks.checklist)),
        Table("Checks that did not pass, and what to do.", checks.doubts),
        Table("Checks that these data cannot test.", summary[idle].drop(columns="value")),
        Table("Mohn's rho and MASE that passed.", summary[passed & from_peels]),
        Table("The other checks that passed", summary[passed & ~from_peels], folded=True),
        Table(
            "Each observation: its residual, log(observed / fitted); the chance of a higher "
            "replicate; and its log CPO, by the harmonic mean and by PSIS-LOO",
            _headed(checks.residuals),
            folded=True,
        ),
        Table(
            "Tests as SPiCT, JABBA and ss3diags define them, for comparison. They raise no doubt",
            checks.peer_tests,
            folded=True,
        ),
        Table("One-step-ahead residuals", checks.one_step_residuals, folded=True),
        Table(
            "Each prior against its posterior, and the share by which the data narrow it",
            _headed(checks.priors.drop(columns=["prior", "conflict", "bound"])),
            folded=True,
        ),
        Table(
            "The final median under a weaker and a stronger prior, and the largest shift in a risk",
            _headed(checks.sensitivity),
            folded=True,
        ),
    ]


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: name.replace("_", " "))


def check_figures(run: Run, checks: Checks) -> list[Figure]:
    labels = {indicator.quantity: indicator.label for indicator in run.model.indicators}
    figures = [
        Figure(
            "one_step_residuals",
            "One-step-ahead residuals",
            "Each index against its prediction from the earlier data alone, in standard "
            "deviations. They should be independent, with about one in twenty beyond the dashed "
            "lines. The headings give the p of no bias and of no autocorrelation.",
            _one_step(checks),
            plot_one_step,
        ),
        Figure(
            "composition_bias",
            "Mean length compositions",
            "Bars are the observed shares and the line is the fitted, both averaged over a "
            "source's samples. Noise averages out, so a gap that remains is a misfit of the model.",
            checks.compositions,
            plot_mean_compositions,
        ),
        Figure(
            "correlations",
            "Correlations between parameters",
            "Rank correlations of the draws, among the parameters that are most closely tied. "
            "Near 1 or -1, the data fix a combination of the two and neither alone.",
            _closest(checks.correlations),
            plot_correlations,
        ),
        Figure(
            "prior_sensitivity",
            "Which priors move the status",
            "The most that any risk for the final year changes between a slightly weaker and a "
            "slightly stronger prior. Beyond the dashed line the prior matters. An open point is "
            "unreliable. Uniform and improper priors cannot be tested this way.",
            _shifts(checks.sensitivity, labels),
            plot_sensitivity,
        ),
        Figure(
            "retrospective",
            "Retrospective",
            "The full run with its 90% band, and the median of each peel, which ends at a point in "
            "its last year with data. An open point is a peel that did not converge. Peels that "
            "all end on one side suggest a bias.",
            _peeled(checks, labels),
            plot_retrospective,
        ),
        Figure(
            "hindcasts",
            "Hindcasts",
            "Black points are observations. Each blue bar is the 90% interval, with its median, "
            "of a prediction from the years before, without observation error. MASE below 1 beats "
            "taking the last observation.",
            _hindcasts(run, checks),
            plot_hindcasts,
        ),
    ]
    return [figure for figure in figures if len(figure.data)]


def _one_step(checks: Checks) -> pd.DataFrame:
    table = checks.one_step_residuals
    panels = {name: name for name in table["series"]}
    for test, joint in (("bias", ":"), ("autocorrelation", ",")):
        found = checks.summary[checks.summary["check"] == f"one_step_{test}"]
        found = found[found["subject"].isin(list(panels))]  # with no residuals, none is tested
        for name, p in zip(found["subject"], found["value"], strict=True):
            panels[name] += f"{joint} {test} {'<0.001' if p < 0.001 else number(p, 2)}"
    return table.assign(panel=table["series"].map(panels))


def _closest(pairs: pd.DataFrame) -> pd.DataFrame:
    """The correlations among the most closely tied parameters, with each pair once."""
    names = pd.unique(pairs[["first", "second"]].to_numpy().ravel())[:_MAX_PARAMETERS].tolist()
    pairs = pairs[pairs["first"].isin(names) & pairs["second"].isin(names)]
    rows = [
        (*sorted((first, second), key=names.index), value)
        for first, second, value in pairs.itertuples(index=False)
    ]
    rows.sort(key=lambda row: (names.index(row[0]), names.index(row[1])))
    return pd.DataFrame(rows, columns=pairs.columns)


def _shifts(table: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    table = table.dropna(subset="shift")
    largest = table.sort_values("shift", ascending=False)["parameter"].unique()[:_MAX_PARAMETERS]
    table = table.set_index("parameter").loc[largest[::-1]].reset_index()
    panels = [f"{labels[row.quantity]} in {row.year}" for row in table.itertuples()]
    return table.assign(panel=panels, reliable=table["pareto_k"] <= MAX_PARETO_K)


def _with_statistic(
    checks: Checks, check: str, name: str, labels: dict[str, str]
) -> dict[str, str]:
    values = checks.summary[checks.summary["check"] == check].set_index("subject")["value"]
    return {k: f"{v}: {name} {values[k]:.2f}" if k in values else v for k, v in labels.items()}


def _peeled(checks: Checks, labels: dict[str, str]) -> pd.DataFrame:
    table, peels = checks.retrospective, checks.peels
    if table.empty:
        return table
    ends = terminal_years(table, peels)[["peel", "quantity", "year"]].assign(is_end=True)
    table = table.merge(ends, how="left").merge(peels[["peel", "last_year", "verdict"]], how="left")
    shown = ~(table["year"] > table["last_year"])
    shown &= table["year"] >= peels["last_year"].min() - _YEARS_BEFORE_PEELS
    return table.assign(
        panel=table["quantity"].map(_with_statistic(checks, "mohn_rho", "Mohn's rho", labels)),
        is_end=table["is_end"].notna(),
        reliable=table["verdict"] == "pass",
    )[shown].drop(columns=["last_year", "verdict"])


def _hindcasts(run: Run, checks: Checks) -> pd.DataFrame:
    table = checks.hindcasts
    if table.empty:
        return table
    observed = pd.concat(
        pd.DataFrame({"series": s.name, "year": s.years, "observed": s.observed})
        for s in run.observations
        if isinstance(s, Series) and s.name in set(table["series"])
    )
    observed = observed[observed["year"] >= table["year"].min() - _YEARS_BEFORE_PEELS / 2]
    data = observed.merge(table.drop(columns="observed"), how="left")
    panels = _with_statistic(checks, "mase", "MASE", {name: name for name in table["series"]})
    return data.assign(panel=data["series"].map(panels))


def yearly_panels(
    plot: p9.ggplot, columns: int, each: float = 1.9, scales: str = "free_y"
) -> p9.ggplot:
    """Finish a plot by year, from zero, with a panel for each label in the column `panel`."""
    count = plot.data["panel"].nunique()
    columns = min(columns, count)
    return (
        plot
        + p9.facet_wrap("panel", ncol=columns, scales=scales)
        + p9.expand_limits(y=0)
        + style.year_axis()
        + p9.labs(y="")
        + style.theme(style.panels_height(count, columns, each) + 0.3)
    )


def plot_one_step(data: pd.DataFrame) -> p9.ggplot:
    plot = (
        p9.ggplot(data.assign(panel=in_given_order(data["panel"])), p9.aes("year", "residual"))
        + p9.geom_hline(yintercept=[-1.96, 1.96], color=style.GREY, size=0.5, linetype="dashed")
        + p9.geom_linerange(p9.aes(ymin=0, ymax="residual"), color=style.BLUE, size=0.5)
        + p9.geom_point(color=style.INK, size=1.1)
    )
    return yearly_panels(plot, 2, 1.6, scales="fixed")


def plot_mean_compositions(data: pd.DataFrame) -> p9.ggplot:
    count = data["source"].nunique()
    return (
        p9.ggplot(data.assign(source=in_given_order(data["source"])), p9.aes("length"))
        + p9.geom_col(p9.aes(y="observed"), fill="#c4c4c4", position="identity")
        + p9.geom_line(p9.aes(y="fitted"), color=style.BLUE, size=0.8)
        + p9.facet_wrap("source", ncol=min(count, 2))
        + style.risk_axis("Share")
        + p9.labs(x="Length (mm)")
        + style.theme(style.panels_height(count, 2))
    )


def plot_correlations(data: pd.DataFrame) -> p9.ggplot:
    second = in_given_order(data["second"])
    data = data.assign(
        first=in_given_order(data["first"]),
        second=second.reorder_categories(second.categories[::-1]),
        text=(data["correlation"].round(2) + 0.0).map("{:.2f}".format),
    )
    colours = {"low": "#e8955a", "mid": "white", "high": "#5aa7d6"}
    return (
        p9.ggplot(data, p9.aes("first", "second"))
        + p9.geom_tile(p9.aes(fill="correlation"), color="#dddddd", show_legend=False)
        + p9.geom_text(p9.aes(label="text"), size=7.5, color=style.INK)
        + p9.scale_fill_gradient2(**colours, limits=(-1, 1))
        + p9.labs(x="", y="")
        + style.theme(1.4 + 0.24 * len(second.categories))
        + p9.theme(
            panel_grid_major=p9.element_blank(), axis_text_x=p9.element_text(angle=35, ha="right")
        )
    )


def plot_sensitivity(data: pd.DataFrame) -> p9.ggplot:
    data = data.assign(
        parameter=in_given_order(data["parameter"]),
        panel=in_given_order(data["panel"]),
        points=100 * data["shift"],
    )
    plot = p9.ggplot(data, p9.aes("points", "parameter"))
    plot += p9.geom_vline(xintercept=100 * priors.MAX_SHIFT, linetype="dashed", size=0.5)
    plot += p9.geom_segment(p9.aes(xend=0, yend="parameter"), color=style.BLUE, size=0.5)
    return (
        plot
        + _points(data, color=style.BLUE)
        + p9.facet_wrap("panel", nrow=1)
        + p9.labs(x="Largest change in a risk (percentage points)", y="")
        + style.theme(1.1 + 0.2 * data["parameter"].nunique())
    )


def _points(data: pd.DataFrame, color: str) -> list[p9.geom_point]:
    """Layers of points, which are drawn open where the column `reliable` is false."""
    return [
        p9.geom_point(data=rows, color=color, fill=color if reliable else "white", size=2.2)
        for reliable, rows in data.groupby("reliable")
    ]


def plot_retrospective(data: pd.DataFrame) -> p9.ggplot:
    data = data.assign(panel=in_given_order(data["panel"]))
    full, peels = data[data["peel"] == 0], data[data["peel"] > 0]
    plot = p9.ggplot(full, p9.aes("year", "q50"))
    plot += p9.geom_ribbon(p9.aes(ymin="q05", ymax="q95"), fill=style.GREY, alpha=0.2)
    plot += p9.geom_line(color=style.INK, size=1)
    if len(peels):
        plot += p9.geom_line(p9.aes(group="peel"), peels, color=style.BLUE, size=0.5)
    return yearly_panels(plot + _points(peels[peels["is_end"]], style.BLUE), 1)


def plot_hindcasts(data: pd.DataFrame) -> p9.ggplot:
    data = data.assign(panel=in_given_order(data["panel"]))
    predicted, blue = data.dropna(subset="q50"), {"color": style.BLUE}
    plot = (
        p9.ggplot(data, p9.aes("year"))
        + p9.geom_linerange(p9.aes(ymin="q05", ymax="q95"), predicted, alpha=0.3, size=3, **blue)
        + p9.geom_point(p9.aes(y="q50"), predicted, shape="_", size=4, stroke=1, **blue)
        + p9.geom_point(p9.aes(y="observed"), color=style.INK, size=1.3)
    )
    return yearly_panels(plot, 2)
