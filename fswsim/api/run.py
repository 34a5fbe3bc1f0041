"""Runs, as Python sees them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fswsim.api import notebook
from fswsim.results.run import RunResults, Time
from scheduler.errors import InputError


class Run(RunResults):
    """`run["cmg"]` is a topic's DataFrame, and `run["events"]` the event log."""

    def report(self, *others: "Run", out: str | Path | None = None) -> Path:
        """Write `report.html` in the run's folder, and return its path.

        With other runs, overlay them all in `comparison.html` in the working directory.
        """
        from fswsim.report.runs import write_report

        if not all(isinstance(other, RunResults) for other in others):
            raise InputError('expected runs to overlay; name the page as in out="report.html"')
        return write_report([self, *others], None if out is None else Path(out))

    def plot(
        self,
        *signals: str,
        start: Time = None,
        stop: Time = None,
        units: Mapping[str, str] | None = None,
    ) -> Any:
        """A Plotly figure of topics, or parts of them such as "attitude.rate", against time."""
        from fswsim.api.plot import plot
        from fswsim.results import frames

        return plot(self, signals, frames.window(start, stop), units or {})

    def _repr_html_(self) -> str:
        return notebook.of_run(self)


def open_run(folder: str | Path) -> Run:
    """Opening a folder runs none of the mission's code."""
    return Run.open(folder)
