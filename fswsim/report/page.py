"""A run's report: its checks, metrics and events, then a plot for each quantity."""

import base64
import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from plotly.offline import get_plotlyjs

from fswsim.report.series import Quantity, quantities
from fswsim.runs.folder import REPORT, write_whole
from fswsim.runs.run import Run
from fswsim.runs.verdicts import amount, requirement
from scheduler.errors import InputError
from scheduler.execute.bus import EVENTS

POINTS = 2000  # for each line
LISTED_EVENTS = 200


def write_report(run: Run) -> Path:
    if run.folder is None:
        raise InputError("this run has no folder to write a report in")
    topics = [topic for topic in run.topics if topic != EVENTS]
    figures = [_figure(q) for topic in topics for q in quantities(run, topic, POINTS)]
    template = Template(Path(__file__).with_name("page.html").read_text("utf-8"))
    verdict = "all checks pass" if run.passed else "not passed"
    page = template.substitute(
        title=escape(run.manifest["name"]),
        description=escape(run.manifest["mission"].get("description", "")),
        status=escape(f"{run.status}, {verdict}. {run.manifest.get('error', '')}"),
        tables=_checks(run) + _metrics(run) + _events(run),
        figures=json.dumps(figures).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
    )
    write_whole(run.folder / REPORT, page.encode())
    return run.folder / REPORT


def _table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        inner = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
        return f'<tr data-kind="{escape(cells[0])}">{inner}</tr>'

    body = "".join(line("td", row) for row in rows)
    return f"<section><h2>{title}</h2><table>{line('th', headers)}{body}</table></section>" * bool(
        body
    )


def _checks(run: Run) -> str:
    rows = []
    for name, check in run.summary["checks"].items():
        metric = run.summary["metrics"][check["metric"]]
        found = check["reason"] or amount(check["value"], metric)
        rows.append([check["status"], name, found, requirement(check, metric)])
    return _table("Checks", ["Result", "Check", "Found", "Required"], rows)


def _metrics(run: Run) -> str:
    rows = ([name, amount(m["value"], m)] for name, m in run.summary["metrics"].items())
    return _table("Metrics", ["Metric", "Value"], rows)


def _events(run: Run) -> str:
    events = run[EVENTS].to_dict("records") if EVENTS in run.topics else []
    rows = [[e["level"], f"{e['t']:.9g}", e["source"], e["name"], e["text"]] for e in events]
    title = f"Events (the first {LISTED_EVENTS})" if len(rows) > LISTED_EVENTS else "Events"
    return _table(title, ["Level", "Time (s)", "Source", "Event", "Text"], rows[:LISTED_EVENTS])


def _figure(quantity: Quantity) -> dict[str, Any]:
    lines = [
        {"name": escape(name), "x": _packed(t), "y": _packed(values), "mode": "lines"}
        for name, (t, values) in quantity.lines.items()
    ]
    return {
        "title": quantity.title,
        "doc": quantity.doc,
        "unit": escape(quantity.unit),
        "data": lines,
    }


def _packed(values: Any) -> Any:
    if values.dtype.kind != "f":
        return values.tolist()
    return {"dtype": "f8", "bdata": base64.b64encode(values.astype("<f8").tobytes()).decode()}
