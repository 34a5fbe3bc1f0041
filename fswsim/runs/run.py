"""A run's results. Opening a folder runs none of the mission's code."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from fswsim.runs.folder import MANIFEST, SUMMARY, TELEMETRY, read_json
from scheduler.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd


class Run:
    """`run["cmg"]` is a topic's DataFrame, and `run["events"]` the event log."""

    def __init__(
        self, folder: Path | None, manifest: dict[str, Any], summary: dict[str, Any]
    ) -> None:
        self.folder, self.manifest, self.summary = folder, manifest, summary

    @property
    def status(self) -> str:
        """One of complete, failed and interrupted; or running, which a killed run stays."""
        return str(self.manifest["status"])

    @property
    def passed(self) -> bool:
        return bool(self.summary["passed"])

    @property
    def metrics(self) -> dict[str, float | None]:
        """In SI. None if the window never came, or the signal never settled."""
        return {name: metric["value"] for name, metric in self.summary["metrics"].items()}

    @property
    def checks(self) -> dict[str, str]:
        """Each is "passed", "failed" or "not evaluated"."""
        return {name: check["status"] for name, check in self.summary["checks"].items()}

    @property
    def topics(self) -> list[str]:
        parts = self.folder.glob(f"{TELEMETRY}/*/[!.]*.parquet") if self.folder else []
        return sorted({part.parent.name for part in parts})

    def __getitem__(self, topic: str) -> pd.DataFrame:
        import pandas as pd

        frame = pd.read_parquet(self._topic_folder(topic))
        frame.attrs["units"] = self.units(topic)
        return frame

    def units(self, topic: str) -> dict[str, str]:
        """The unit of each column."""
        return {name: notes["unit"] for name, notes in self._notes(topic).items()}

    def report(self) -> Path:
        """Write `report.html`, and return its path."""
        from fswsim.report.single import write_report

        return write_report(self)

    def _notes(self, topic: str) -> dict[str, dict[str, str]]:
        import pyarrow.parquet as pq

        schema = pq.read_schema(min(self._topic_folder(topic).glob("[!.]*.parquet")))
        return {f.name: {k.decode(): v.decode() for k, v in f.metadata.items()} for f in schema}

    def _topic_folder(self, topic: str) -> Path:
        if self.folder is None:
            raise InputError("this run has no telemetry: it was started without a folder")
        if topic not in self.topics:
            raise KeyError(f"no topic '{topic}' was recorded; {suggest(topic, self.topics)}")
        return self.folder / TELEMETRY / topic

    def __repr__(self) -> str:
        return f"<Run of {self.manifest['name']}: {self.status}, in {self.folder}>"


def open_run(folder: str | Path) -> Run:
    folder = Path(folder)
    manifest = read_json(folder / MANIFEST)
    unfinished = {"status": manifest["status"], "passed": False, "metrics": {}, "checks": {}}
    summary = read_json(folder / SUMMARY) if (folder / SUMMARY).exists() else unfinished
    return Run(folder, manifest, summary)
