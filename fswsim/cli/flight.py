"""Flying from the command line: progress, then the results."""

import contextlib
import shlex
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fswsim.cli.junit import write_junit
from fswsim.cli.output import print_table
from fswsim.results.folder import TELEMETRY
from fswsim.results.run import RunResults
from fswsim.results.summary import as_checked, by_check, crashed, early_end, finding, requirement
from fswsim.simulation.flight import Flight
from scheduler.execute.clock import SECOND

PATIENCE = 1.0  # seconds before a run counts as long


def fly(flight: Flight, report: bool, junit: Path | None = None) -> RunResults:
    try:
        with _progress(flight):
            run = flight.finish()
    except BaseException:
        try:
            _conclude(flight, report, junit)
        except Exception as error:  # the first failure is the one to report
            with contextlib.suppress(OSError):
                print(f"warning: {error}", file=sys.stderr)
        raise
    _conclude(flight, report, junit)
    return run


def _conclude(flight: Flight, report: bool, junit: Path | None) -> None:
    for row in flight.warnings:
        print(f"warning: {row.source}, at {row.time_ns / SECOND:g} s: {row.text}", file=sys.stderr)
    if more := flight.further_warnings:
        print(f"warning: and {more} more, which are in the event log", file=sys.stderr)
    if run := flight.result:
        show(run, report and run.status != "interrupted", junit)


@contextlib.contextmanager
def _progress(flight: Flight) -> Iterator[None]:
    """A bar on a terminal, once the run has proved long."""
    start, plan = time.monotonic(), flight.plan
    bar = None

    def update() -> None:
        nonlocal bar
        if bar is None and time.monotonic() - start > PATIENCE:
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            bar.add_task("Flying", total=plan.duration_ns / SECOND)
        if bar:
            bar.update(bar.task_ids[0], completed=flight.time)

    with contextlib.ExitStack() as stack:
        if sys.stderr.isatty():
            flight.chores.append(update)
        yield


def show(run: RunResults, report: bool, junit: Path | None = None) -> None:
    manifest = run.manifest
    flown = f"{manifest['time']:.9g} s flown in {manifest['stepping_seconds']:.3g} s"
    print(f"{manifest['name']}: {run.status}, {flown}")
    if ending := early_end(run.summary):
        print(ending)
    if crashed(run.summary):
        print("The run does not pass: no metric of the mission measures this impact")
    _show_results(run.summary, manifest["mission"])
    _show_timing(manifest)
    if junit:
        write_junit(run, junit)
    if run.folder:
        print(f"Telemetry: {run.folder / TELEMETRY}")
    if run.folder and run.status == "interrupted":
        print(f"To carry on: fswsim resume {shlex.quote(str(run.folder))}")
    if report and (run.status == "complete" or run.topics):
        from fswsim.report.runs import write_report

        print(f"Report:    {write_report([run])}")


def _show_results(summary: dict[str, Any], mission: dict[str, Any]) -> None:
    if metrics := as_checked(summary["metrics"], mission):
        print("Metrics")
        print_table([name, finding(metric)] for name, metric in metrics.items())
    if checked := by_check(summary["metrics"], mission):
        print("Checks")
        print_table(
            [c["status"], name, f"{c['metric']} {requirement(c, checked[name])}", c["reason"]]
            for name, c in summary["checks"].items()
        )


def _show_timing(manifest: dict[str, Any]) -> None:
    if pace := manifest.get("realtime"):
        frames = f"{pace['overruns']} of {pace['frames']} frames of {1e3 * pace['frame']:.3g} ms"
        worst = f", at worst by {1e3 * pace['worst_overrun']:.3g} ms" if pace["overruns"] else ""
        print(f"Real time x {pace['factor']:g}: {frames} overran{worst}")
    if profile := manifest.get("profile"):
        rows = [["", "period (ms)", "mean (us)", "worst (us)", "worst of period"]]
        for task in [*profile["tasks"], None]:
            rows += [_timing(f"task {task}", profile["tasks"][task])] if task else []
            own = ((n, m) for n, m in profile["modules"].items() if m["task"] == task)
            rows += [_timing(f"  {name}" if task else name, module) for name, module in own]
        print("Profile")
        print_table(rows)


def _timing(name: str, times: dict[str, Any]) -> list[str]:
    period, spent = times["period"], [f"{1e6 * times[key]:.3f}" for key in ("mean", "worst")]
    if period is None:
        return [name, "on input", *spent, ""]
    return [name, f"{1e3 * period:g}", *spent, f"{100 * times['worst'] / period:.3f} %"]
