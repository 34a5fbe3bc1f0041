"""The summaries that a notebook shows. All text is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, Any

from fswsim.campaign.results import CampaignResults, mission_of
from fswsim.results.summary import (
    PASSED,
    amount,
    as_checked,
    by_check,
    early_end,
    finding,
    requirement,
)

if TYPE_CHECKING:
    from fswsim.results.run import RunResults

ROWS = 40  # of a table
LEFT = 'style="text-align: left"'


def of_run(run: RunResults) -> str:
    metrics = as_checked(run.summary["metrics"], run.manifest["mission"])
    checked = by_check(run.summary["metrics"], run.manifest["mission"])
    verdicts = [
        (name, c["status"], finding(checked[name]), requirement(c, checked[name]), c["reason"])
        for name, c in run.summary["checks"].items()
    ]
    verdicts.sort(key=lambda row: row[1] == PASSED)
    flown = f", {run.manifest['time']:.9g} s flown" if "time" in run.manifest else ""
    return _summary(
        f"Run of {run.manifest['name']}: {'passed' if run.passed else 'did not pass'}",
        _line(f"Status: {run.status}{flown}, seed {run.manifest['seed']}"),
        _line(early_end(run.summary)),
        _table(("Check", "Verdict", "Value", "Requirement", "Reason"), verdicts),
        _table(("Metric", "Value"), [(name, finding(metric)) for name, metric in metrics.items()]),
        _line(f"Topics in {run.folder}: {_some(run.topics)}" if run.folder else "No telemetry"),
    )


def of_campaign(campaign: CampaignResults) -> str:
    manifest, rows = campaign.manifest, campaign.rows.values()
    rates = [
        (name, f"{rate['passed']:.0f} of {len(rows)}", f"{rate['low']:.1%} to {rate['high']:.1%}")
        for name, rate in campaign.pass_rates().iterrows()
    ]
    spreads = []
    for name, metric in as_checked(manifest["metrics"], mission_of(campaign)).items():
        values = campaign.results[f"metric.{name}"].dropna()
        figures = values.quantile([0, 0.5, 1]) if len(values) else [None] * 3
        spreads.append((name, len(values), *(amount(figure, metric) for figure in figures)))
    verdict = "passed" if campaign.passed else "did not pass" if campaign.complete else "unfinished"
    failed = [str(row["case"]) for row in rows if not row["passed"]]
    return _summary(
        f"Campaign of {manifest['name']}: {verdict}",
        _line(f"{len(rows)} of {manifest['runs']} cases flown, in {campaign.folder}"),
        _table(("Check", "Passed", "95 % interval"), rates),
        _table(("Metric", "Cases", "Least", "Median", "Greatest"), spreads),
        _line(f"Did not pass: case {_some(failed)}" if failed else ""),
    )


def of_mission(name: str, table: Mapping[str, Any]) -> str:
    """As it is written, right or wrong. None of its code is run."""
    modules = _sections(table, "modules")
    for craft, keys in _sections(table, "spacecraft").items():
        modules |= {f"{craft}.{n}": module for n, module in _sections(keys, "modules").items()}
    kinds = [
        (module, getattr(kind := keys.get("type", ""), "__name__", kind), keys.get("task", ""))
        for module, keys in modules.items()
    ]
    return _summary(
        f"Mission {name}",
        _line(table.get("description", "")),
        _line(f"Duration: {table.get('duration', 'not given')}"),
        _table(("Task", "Keys"), _listed(table, "tasks")),
        _table(("Check", "Keys"), _listed(table, "checks")),
        _table(("Constellation", "Keys"), _listed(table, "constellations")),
        _table(("Module", "Type", "Task"), kinds),
    )


def _sections(table: Mapping[str, Any], key: str) -> dict[str, Mapping[str, Any]]:
    found = table[key] if isinstance(table.get(key), Mapping) else {}
    return {name: keys for name, keys in found.items() if isinstance(keys, Mapping)}


def _listed(table: Mapping[str, Any], key: str) -> list[tuple[str, str]]:
    return [
        (name, ", ".join(f"{k} = {v}" for k, v in keys.items() if not isinstance(v, Mapping)))
        for name, keys in _sections(table, key).items()
    ]


def _summary(title: str, *parts: str) -> str:
    """The classes keep MathJax from reading a dollar sign as the start of a formula."""
    heading = f"<p><strong>{escape(title)}</strong></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{"".join(parts)}</div>'


def _line(text: object) -> str:
    return f"<p>{escape(str(text))}</p>" if text else ""


def _table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        return f"<tr>{''.join(f'<{tag} {LEFT}>{escape(str(c))}</{tag}>' for c in cells)}</tr>"

    body = "".join(row("td", cells) for cells in islice(rows, ROWS))
    table = f"<table><thead>{row('th', headers)}</thead><tbody>{body}</tbody></table>"
    return table * bool(rows) + _line(f"and {len(rows) - ROWS} more" * (len(rows) > ROWS))


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:ROWS]) + f" and {len(names) - ROWS} more" * (len(names) > ROWS)
