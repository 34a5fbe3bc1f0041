"""The verdict, the checks and metrics, and what sets overlaid runs apart."""

from collections.abc import Iterator, Sequence
from typing import Any

from fswsim.inputs import units
from fswsim.report.page import Cell, Page, Status
from fswsim.report.subject import Subject, TimeAxis
from fswsim.results.run import RunResults
from fswsim.results.summary import (
    FAILED,
    PASSED,
    Metrics,
    as_checked,
    by_check,
    crashed,
    early_end,
    finding,
    requirement,
)
from scheduler.errors import InputError

ABSENT = "–"


def headed_page(subjects: Sequence[Subject], time: TimeAxis) -> Page:
    if subjects[1:]:
        return Page(" vs ".join(subject.label for subject in subjects), "Runs compared")
    manifest = subjects[0].run.manifest
    description = manifest["mission"].get("description", "")
    facts = _facts(subjects[0], time)
    return Page(manifest["name"], description, _verdict(subjects[0].run), facts)


def add(page: Page, subjects: Sequence[Subject]) -> None:
    errors = [(s, s.run.manifest["error"]) for s in subjects if "error" in s.run.manifest]
    rows = ([s.named(error)] for s, error in errors)
    page.table("Why the run failed", ["Cause"], rows, wide=True)
    endings = [(s, early_end(s.run.summary)) for s in subjects if s.run.status != "failed"]
    rows = ([s.named(ending)] for s, ending in endings if ending)
    page.table("Why the run ended early", ["Cause"], rows, wide=True)
    (_compare if subjects[1:] else _list)(page, subjects)


def _list(page: Page, subjects: Sequence[Subject]) -> None:
    rows: Iterator[list[Cell]] = (
        [status(check), name, found(check, metric), requirement(check, metric)]
        for name, check, metric in checks_of(subjects[0].run)
    )
    page.table("Checks", ["Result", "Check", "Found", "Required"], rows)
    values = ([name, finding(m)] for name, m in _metrics(subjects[0].run).items())
    page.table("Metrics", ["Metric", "Value"], values)


def _compare(page: Page, subjects: Sequence[Subject]) -> None:
    def table(title: str, columns: Sequence[dict[str, Any]], differing: bool = False) -> None:
        names = dict.fromkeys(name for column in columns for name in column)
        rows = ([name, *(column.get(name, ABSENT) for column in columns)] for name in names)
        shown = (row for row in rows if not differing or len(set(row[1:])) > 1)
        page.table(title, ["", *(subject.label for subject in subjects)], shown, wide=wide)

    runs, wide, time = [s.run for s in subjects], len(subjects) > 3, TimeAxis.of(subjects)
    about: list[dict[str, Cell]] = [
        {"Mission": s.run.manifest["name"], "Result": _verdict(s.run), **_facts(s, time)}
        for s in subjects
    ]
    missions = [dict(_leaves(run.manifest["mission"])) for run in runs]
    for facts, mission in zip(about, missions, strict=True):
        facts["Description"] = mission.pop("description", "")
    table("Runs", about)
    table("What differs in the missions", missions, differing=True)
    table("Checks", [{n: status(c) for n, c in r.summary["checks"].items()} for r in runs])
    metrics = [_metrics(run).items() for run in runs]
    table("Metrics", [{name: finding(m) for name, m in each} for each in metrics])


def _verdict(run: RunResults) -> Status:
    statuses = list(run.checks.values())
    if run.status != "complete":
        text = "unfinished: still running, or killed" if run.status == "running" else run.status
        return Status(text, "bad" if run.status == "failed" else "warn")
    if crashed(run.summary):
        return Status("hit the surface", "bad")
    if not statuses:
        return Status("complete, with no checks")
    passed = statuses.count(PASSED)
    text = f"{passed} of {len(statuses)} checks pass"
    return Status(text, "bad" if not run.passed else "good" if passed == len(statuses) else "warn")


def _facts(subject: Subject, time: TimeAxis) -> dict[str, str]:
    manifest, epoch = subject.run.manifest, subject.run.epoch
    facts = {
        "Flown": f"{time.place(subject.duration):.6g} {time.unit}",
        "Stepping": manifest["stepping_seconds"] and f"{manifest['stepping_seconds']:.3g} s",
        "Epoch": epoch and f"{epoch:%Y-%m-%d %H:%M:%S %Z}",
        "Seed": str(manifest["seed"]),
        "Version": f"fswsim {manifest['versions']['fswsim']}",
    }
    return {name: text for name, text in facts.items() if text}


def checks_of(run: RunResults) -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    """Those that did not pass come first. Each has its metric, shown in the unit of its limit."""
    checks = run.summary["checks"]
    metrics = by_check(run.summary["metrics"], run.manifest["mission"])
    for name in sorted(checks, key=lambda name: checks[name]["status"] == PASSED):
        yield name, checks[name], metrics[name]


def _metrics(run: RunResults) -> Metrics:
    return as_checked(run.summary["metrics"], run.manifest["mission"])


def status(check: dict[str, Any]) -> Status:
    word = check["status"]
    return Status(word, "good" if word == PASSED else "bad" if word == FAILED else "warn")


def found(check: dict[str, Any], metric: dict[str, Any]) -> str:
    return check["reason"] or finding(metric)


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every value of a mission under its full key. A list of numbers is one value."""
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _leaves(part, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and any(isinstance(part, dict | list) for part in value):
        for number, part in enumerate(value, 1):
            yield from _leaves(part, f"{key}[{number}]")
    else:
        yield key, ", ".join(map(_spelt, value if isinstance(value, list) else [value]))


def _spelt(value: Any) -> str:
    """A manifest has radians, and every digit."""
    try:
        if unit := units.unit_in(value):
            shown = units.readable(unit)
            return f"{units.number(value, shown):.12g} {shown}"
    except InputError:  # a text that only starts with a number
        pass
    return str(value).lower() if isinstance(value, bool) else str(value)
