"""Flying from the command line: progress, then the results."""

import contextlib
import sys
import time
from collections.abc import Iterator

from fswsim.cli.output import print_table
from fswsim.runs.folder import TELEMETRY
from fswsim.runs.run import Run
from fswsim.runs.simulation import Simulation
from fswsim.runs.verdicts import amount, requirement
from scheduler.execute.clock import SECOND

PATIENCE = 1.0  # seconds before a run counts as long


def fly(simulation: Simulation, report: bool) -> Run:
    try:
        with _progress(simulation):
            return simulation.finish()
    finally:
        for row in simulation._warnings:
            print(
                f"warning: {row.source}, at {row.time_ns / SECOND:g} s: {row.text}", file=sys.stderr
            )
        if run := simulation._result:
            _show(run, report and run.status != "interrupted")


@contextlib.contextmanager
def _progress(simulation: Simulation) -> Iterator[None]:
    """A bar on a terminal, once the run has proved long."""
    start, plan = time.monotonic(), simulation._plan
    bar = None

    def update() -> None:
        nonlocal bar
        if bar is None and time.monotonic() - start > PATIENCE:
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            bar.add_task("Flying", total=plan.duration_ns / SECOND)
        if bar:
            bar.update(bar.task_ids[0], completed=simulation.time)

    with contextlib.ExitStack() as stack:
        if sys.stderr.isatty():
            simulation._between.append(update)
        yield


def _show(run: Run, report: bool) -> None:
    manifest, metrics, checks = run.manifest, run.summary["metrics"], run.summary["checks"]
    flown = f"{manifest['time']:.9g} s flown in {manifest['stepping_seconds']:.3g} s"
    print(f"{manifest['name']}: {run.status}, {flown}")
    if metrics:
        print("Metrics")
        print_table([name, amount(metric["value"], metric)] for name, metric in metrics.items())
    if checks:
        print("Checks")
        print_table(
            [
                c["status"],
                name,
                f"{c['metric']} {requirement(c, metrics[c['metric']])}",
                c["reason"],
            ]
            for name, c in checks.items()
        )
    if run.folder:
        print(f"Telemetry: {run.folder / TELEMETRY}")
    if report:
        print(f"Report:    {run.report()}")
