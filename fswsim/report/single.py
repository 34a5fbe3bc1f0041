"""A run's report: its checks, metrics and events, then a plot for each quantity."""

from pathlib import Path

from fswsim.report.figures import axis
from fswsim.report.page import Page
from fswsim.report.series import quantities
from fswsim.runs.folder import REPORT
from fswsim.runs.run import Run
from fswsim.runs.verdicts import amount, requirement
from scheduler.errors import InputError
from scheduler.execute.bus import EVENTS

POINTS = 2000  # for each line


def write_report(run: Run) -> Path:
    if run.folder is None:
        raise InputError("this run has no folder to write a report in")
    facts = {"status": run.status, "checks": "passed" if run.passed else "not passed"}
    page = Page(run.manifest["name"], run.manifest["mission"].get("description", ""), None, facts)
    metrics, rows = run.summary["metrics"], []
    for name, check in run.summary["checks"].items():
        metric = metrics[check["metric"]]
        found = check["reason"] or amount(check["value"], metric)
        rows.append([check["status"], name, found, requirement(check, metric)])
    page.table("Checks", ["Result", "Check", "Found", "Required"], rows)
    values = ([name, amount(m["value"], m)] for name, m in metrics.items())
    page.table("Metrics", ["Metric", "Value"], values)
    events = run[EVENTS].to_dict("records") if EVENTS in run.topics else []
    rows = [[e["level"], f"{e['t']:.9g}", e["source"], e["name"], e["text"]] for e in events]
    page.table("Events", ["Level", "Time (s)", "Source", "Event", "Text"], rows)
    for topic in (topic for topic in run.topics if topic != EVENTS):
        for q in quantities(run, topic, POINTS):
            lines = [{"name": n, "x": t, "y": y, "mode": "lines"} for n, (t, y) in q.lines.items()]
            layout = {"xaxis": axis("time (s)"), "yaxis": axis(q.unit), "meta": {"unit": q.unit}}
            page.figure(q.title, {"data": lines, "layout": layout}, q.doc, timed=True)
    return page.write(run.folder / REPORT)
