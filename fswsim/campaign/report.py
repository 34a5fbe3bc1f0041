"""A campaign's report: pass rates, the worst cases, histograms, and inputs against metrics."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswsim.campaign.results import CampaignResults, mission_of, percent
from fswsim.inputs import units
from fswsim.report.figures import axis, colour
from fswsim.report.page import Page, Status
from fswsim.results.folder import REPORT
from fswsim.results.summary import Metrics, amount, as_checked, by_check, requirement

WORST = 5  # cases listed for each check
LISTED = 50  # cases that did not complete
STRONGEST = 2  # inputs plotted against each metric
POINTS = 2000  # in a scatter plot, of the cases that passed and again of the others
BINS = 40
GOOD, BAD = colour(0), "#d1453b"


class Column(NamedTuple):
    name: str
    values: Any  # in the unit that people read, or text
    unit: str
    limits: list[float]
    passed: Any  # by case: the checks on this metric, or else all checks

    @property
    def is_text(self) -> bool:
        return not pd.api.types.is_numeric_dtype(self.values)

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


def write_report(campaign: CampaignResults) -> Path:
    manifest, results = campaign.manifest, campaign.results
    verdict = f"{results.passed.sum()} of {len(results)} cases pass"
    if not campaign.complete:
        verdict += f"; {manifest['runs'] - len(results)} are not flown yet"
    facts = {
        "Seed": str(manifest["seed"]),
        "Sampling": manifest["sampling"].replace("_", " "),
        "Pass rate required": f"{100 * manifest['pass_rate']:g} %",
        "Telemetry kept": f"{len(campaign.kept)} cases",
    }
    page = Page(
        f"Campaign of {manifest['name']}",
        manifest["mission"]["table"].get("description", ""),
        verdict=Status(verdict, "good" if campaign.passed else "bad"),
        facts=facts,
    )
    inputs, metrics = list(_inputs(campaign)), list(_metrics(campaign))
    checked = by_check(manifest["metrics"], mission_of(campaign))
    _pass_rates(page, campaign, checked)
    _worst_cases(page, campaign, checked)
    if metrics:
        page.section("Metrics")
        for metric in metrics:
            _histogram(page, metric)
    if inputs and metrics:
        page.section("Inputs against metrics")
        _influences(page, inputs, metrics)
    if inputs:
        page.section("Inputs")
        for column in inputs:
            _histogram(page, column)
    page.write(campaign.folder / REPORT)
    return campaign.folder / REPORT


def _inputs(campaign: CampaignResults) -> Iterator[Column]:
    results = campaign.results.set_index("case")
    for name, unit in campaign.manifest["inputs"].items():
        values, shown = results[f"input.{name}"], units.readable(unit or "")
        values = units.convert(values, unit, shown) if unit else values
        if values.nunique() > 1:
            yield Column(name, values, shown, [], results.passed)


def _metrics(campaign: CampaignResults) -> Iterator[Column]:
    results = campaign.results.set_index("case")
    for name, metric in as_checked(campaign.manifest["metrics"], mission_of(campaign)).items():
        checks = {n: c for n, c in campaign.manifest["checks"].items() if c["metric"] == name}
        bounds = (check[end] for check in checks.values() for end in ("at_least", "at_most"))
        unit, shown = metric["unit"], metric["shown"]
        limits = [units.convert(bound, unit, shown) for bound in bounds if bound is not None]
        own = (results[[f"check.{check}" for check in checks]] == "passed").all(axis=1)
        values = units.convert(results[f"metric.{name}"], unit, shown)
        yield Column(name, values, shown, limits, own if checks else results.passed)


def _pass_rates(page: Page, campaign: CampaignResults, checked: Metrics) -> None:
    manifest, rates, rows = campaign.manifest, campaign.pass_rates(), []
    for name, rate in zip(rates.index, rates.to_dict("records"), strict=True):
        check = manifest["checks"].get(name)
        rows.append(
            [
                name,
                requirement(check, checked[name]) if check else "",
                str(rate["passed"]),
                Status(percent(rate["rate"]), "good" if rate["rate"] == 1 else "bad"),
                f"{100 * rate['low']:.1f} to {100 * rate['high']:.1f}",
            ]
        )
    page.section("Pass rates")
    note = "A case that did not complete counts against every check."
    page.table("Checks", ["Check", "Required", "Passed", "Rate", "95 % interval"], rows, note)
    reach = {"array": 100 * (rates.high - rates.rate), "arrayminus": 100 * (rates.rate - rates.low)}
    marks = {
        "x": 100 * rates.rate.to_numpy(),
        "y": list(rates.index),
        "mode": "markers",
        "error_x": {"type": "data"} | {side: span.to_numpy() for side, span in reach.items()},
    }
    layout = {
        "height": max(200, 80 + 30 * len(rates)),
        "showlegend": False,
        "xaxis": axis("cases that pass (%)", range=[-2, 102]),
        "yaxis": axis("", autorange="reversed", automargin=True, type="category"),
    }
    note = "Exact binomial intervals, which take the cases as independent."
    page.figure("Rates with 95 % intervals", {"data": [marks], "layout": layout}, note)
    left_out = [[name, cause] for name, cause in manifest["left_out"].items()]
    page.table("Inherited dispersions that were left out", ["Dispersion", "Why"], left_out)


def _worst_cases(page: Page, campaign: CampaignResults, checked: Metrics) -> None:
    results, kept = campaign.results, campaign.kept
    by_case = results.set_index("case")

    def worst(name: str, check: dict[str, Any]) -> Iterator[str | Status]:
        for case in campaign.worst(name)[:WORST]:
            value = by_case[f"metric.{check['metric']}"][case]
            found = amount(None if np.isnan(value) else value, checked[name])
            text, verdict = f"{case}{'*' * (case in kept)}: {found}", by_case[f"check.{name}"][case]
            yield Status(text, "plain" if verdict == "passed" else "bad")

    page.section("Worst cases")
    completed = (results.status == "complete").sum()
    checks = campaign.manifest["checks"] if completed else {}
    rows = [[name, *worst(name, check)] for name, check in checks.items()]
    headers = ["Check", "Worst", "2nd", "3rd", "4th", "5th"][: 1 + completed]
    note = "Case and value. A star means that its telemetry is kept, under cases/. "
    note += "To fly any case again: fswsim case DIR NUMBER"
    page.table("Least margin", headers, rows, note, wide=True)
    broken = results[results.status != "complete"]
    page.table(
        f"Cases that did not complete ({len(broken)})",
        ["Case", "Status", "Cause"],
        [
            [str(row["case"]), Status(row["status"], "bad"), row["error"]]
            for row in broken.head(LISTED).to_dict("records")
        ],
        f"The first {LISTED} are listed." * (len(broken) > LISTED),
        wide=True,
    )
    impacts = results[(results.status == "complete") & (results.error != "")]
    page.table(
        f"Cases that hit the surface ({len(impacts)})",
        ["Case", "Cause"],
        [[str(row["case"]), row["error"]] for row in impacts.head(LISTED).to_dict("records")],
        f"The first {LISTED} are listed." * (len(impacts) > LISTED),
        wide=True,
    )


def _groups(passed: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    for name, among, shade in (("passed", passed, GOOD), ("not passed", ~passed, BAD)):
        if among.any():
            yield among, {"name": name, "marker": {"color": shade, "size": 4}}


def _limit_lines(column: Column, along: str) -> list[dict[str, Any]]:
    """Those near the data: a far one would squeeze it into a line."""
    low, high, across = column.values.min(), column.values.max(), "y" if along == "x" else "x"
    return [
        {"type": "line", f"{along}0": limit, f"{along}1": limit, "line": {"dash": "dash"}}
        | {f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1}
        for limit in column.limits
        if 2 * low - high <= limit <= 2 * high - low
    ]


def _histogram(page: Page, column: Column) -> None:
    known = column.values.dropna()
    if known.empty:
        page.table(column.name, ["Values"], [["No case has one"]])
        return
    bars, note, lines = [], "", []
    if not column.is_text:
        least, greatest = known.min(), known.max()
        pad = 0 if greatest - least > 1e-12 * abs(greatest) else abs(greatest) * 1e-3 or 0.5
        edges = np.linspace(least - pad, greatest + pad, min(BINS, len(known)) + 1)
        note = f"Least {least:.5g}, median {known.median():.5g}, greatest {greatest:.5g}."
        lines = _limit_lines(column, "x")
    for among, style in _groups(column.passed[known.index]):
        if column.is_text:
            counts = known[among].value_counts().sort_index()
            shape = {"x": list(counts.index), "y": counts.to_numpy()}
        else:
            shape = {"x": (edges[1:] + edges[:-1]) / 2, "y": np.histogram(known[among], edges)[0]}
        del style["marker"]["size"]
        bars.append({"type": "bar"} | shape | style)
    if missing := len(column.values) - len(known):
        note += f" Cases with no value: {missing}."
    layout = {"barmode": "stack", "bargap": 0.05, "shapes": lines, "showlegend": True}
    layout |= {"xaxis": _axis(column), "yaxis": axis("cases")}
    page.figure(column.name, {"data": bars, "layout": layout}, note)


def _axis(column: Column) -> dict[str, Any]:
    return axis(column.label, type="category" if column.is_text else "linear")


def explained_share(cause: Any, effect: Any) -> float:
    """How much of the variance of an effect's ranks lies between bins of a cause, beyond chance.

    Unlike a correlation it also sees a U or a step. It is the epsilon squared of Kelley (1935).
    """
    known = effect.notna().to_numpy()
    ranks, causes = effect.rank().to_numpy()[known], cause.to_numpy()[known]
    bins = min(10, int(np.sqrt(len(ranks))))
    groups, kinds = pd.factorize(causes, use_na_sentinel=False)
    if pd.api.types.is_numeric_dtype(cause) and len(kinds) > bins:
        groups, kinds = pd.factorize((pd.Series(causes).rank().to_numpy() - 1) * bins // len(ranks))
    if len(kinds) >= len(ranks) or np.ptp(ranks) == 0:
        return 0.0
    means = np.bincount(groups, ranks) / np.bincount(groups)
    within = ((ranks - means[groups]) ** 2).sum() / (len(ranks) - len(kinds))
    return max(0.0, float(1 - within / ranks.var(ddof=1)))


def _influences(page: Page, inputs: list[Column], metrics: list[Column]) -> None:
    shares = np.array([[explained_share(i.values, m.values) for i in inputs] for m in metrics])
    grid = {
        "type": "heatmap",
        "x": [column.name for column in inputs],
        "y": [metric.name for metric in metrics],
        "z": np.round(100 * shares, 1).tolist(),
        "zmin": 0,
        "colorscale": [[0, "#eef2f9"], [1, GOOD]],
        "colorbar": {"ticksuffix": " %", "thickness": 12},
    }
    layout = {
        "height": 170 + 26 * len(metrics),
        "xaxis": axis("", automargin=True, type="category", showgrid=False),
        "yaxis": axis("", automargin=True, type="category", showgrid=False, autorange="reversed"),
    }
    note = "The share of each metric's spread that one input explains alone. "
    note += "The strongest inputs are plotted below."
    page.figure("What drives each metric", {"data": [grid], "layout": layout}, note, wide=True)
    for metric, row in zip(metrics, shares, strict=True):
        for index in np.argsort(-row, kind="stable")[:STRONGEST]:
            _scatter(page, inputs[index], metric, row[index])


def _scatter(page: Page, cause: Column, metric: Column, share: float) -> None:
    known, marks, note = metric.values.dropna().index, [], f"Explains {percent(share)}."
    for among, style in _groups(metric.passed[known]):
        cases = known[among][:POINTS]
        x = cause.values[cases]
        marks.append(
            style
            | {
                "x": list(x) if cause.is_text else x.to_numpy(),
                "y": metric.values[cases].to_numpy(),
            }
            | {"mode": "markers", "customdata": cases.to_numpy()}
            | {"hovertemplate": "case %{customdata}: %{x}, %{y}<extra></extra>"}
        )
        if among.sum() > POINTS:
            note += f" Of the cases {style['name']}, the first {POINTS} are shown."
    if marks:
        layout = {
            "xaxis": _axis(cause),
            "yaxis": _axis(metric),
            "shapes": _limit_lines(metric, "y"),
            "hovermode": "closest",
            "showlegend": True,
        }
        page.figure(f"{metric.name} against {cause.name}", {"data": marks, "layout": layout}, note)
