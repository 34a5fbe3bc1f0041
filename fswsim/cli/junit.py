"""A run's checks as JUnit XML, which CI servers show as tests."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fswsim.results.folder import check_replaceable, writing_to
from fswsim.results.run import RunResults
from fswsim.results.summary import PASSED, by_check, crashed, early_end, finding, requirement
from scheduler.errors import InputError

Case = tuple[str, str, str]  # its name; "", "failure", "error" or "skipped"; and why
FLIGHT = "the mission flies to its end"


def write_junit(run: RunResults, path: Path) -> None:
    if run.status == "complete":
        cases = [(FLIGHT, "failure" if crashed(run.summary) else "", early_end(run.summary))]
    else:
        cases = [(FLIGHT, "error", run.manifest.get("error", f"it is {run.status}"))]
    metrics = by_check(run.summary["metrics"], run.manifest["mission"])
    for name, check in run.summary["checks"].items():
        metric = metrics[name]
        found = check["reason"] or f"it is {finding(metric)}"
        outcome = "" if check["status"] == PASSED else "skipped" if check["cut_off"] else "failure"
        cases.append(
            (name, outcome, f"{check['metric']} must be {requirement(check, metric)}; {found}")
        )
    _write(path, run.manifest["name"], cases, run.manifest["stepping_seconds"])


@contextlib.contextmanager
def covering(path: Path | None, name: str) -> Iterator[None]:
    """Until the run has a result the file shows an error, so that CI never reads a stale pass."""
    if path:
        check_replaceable(path, "<testsuite")
        # Its folder may be the run's own, which must stay empty until the run has started.
        with writing_to(path):
            path.unlink(missing_ok=True)
    cause = "it has not ended"
    try:
        yield
    except InputError as error:
        cause = str(error)
        raise
    finally:
        if path:
            _write(path, name, [(FLIGHT, "error", cause)], 0.0)


def _write(path: Path, name: str, cases: list[Case], seconds: float) -> None:
    outcomes = [outcome for _, outcome, _ in cases]
    kinds = {"failures": "failure", "errors": "error", "skipped": "skipped"}
    counts = {total: str(outcomes.count(kind)) for total, kind in kinds.items()}
    root, name = Element("testsuites"), _legal(name)
    suite = SubElement(
        root, "testsuite", counts, name=name, tests=str(len(cases)), time=f"{seconds:.3f}"
    )
    for title, outcome, message in cases:
        case = SubElement(suite, "testcase", classname=name, name=_legal(title))
        if outcome:
            SubElement(case, outcome, message=_legal(message))
        elif message and title == FLIGHT:
            SubElement(case, "system-out").text = _legal(message)
    indent(root)
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(tostring(root, "utf-8", xml_declaration=True))


def _legal(text: str) -> str:
    return re.sub("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)
