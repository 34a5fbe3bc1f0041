"""A run as a report sees it: a folder, and nothing of the mission's code."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fswsim.inputs import units
from fswsim.report.figures import axis
from fswsim.report.series import Columns, batches, with_gaps
from fswsim.results import spans, vehicle
from fswsim.results.run import RunResults
from fswsim.results.stored import StoredTopic
from scheduler.errors import InputError
from scheduler.execute.clock import SECOND
from scheduler.wiring.bus import EVENTS


class Subject:
    """The label tells it from the runs that it is overlaid with, and is empty if there are none."""

    def __init__(self, run: RunResults, label: str) -> None:
        self.run, self.label, self.modules = run, label, run.wired_modules
        stored = (run.stored(name) for name in run.topics)
        self.topics = {topic.name: topic for topic in stored if topic.rows}
        self.duration = spans.end_ns(run) / SECOND
        self.events = self.topics.pop(EVENTS, None)

    def named(self, *names: str) -> str:
        return ": ".join(filter(None, (self.label, *names)))

    def having(self, *columns: str, named: str | None = None) -> Iterator[StoredTopic]:
        """The topics with these columns, of any spacecraft."""
        for name, topic in self.topics.items():
            if named in (None, name.rpartition(".")[2]) and set(columns) <= topic.notes.keys():
                yield topic

    def withdrawals(self, topic: StoredTopic) -> Any:
        return self.run.withdrawals(topic.name) / SECOND

    def gapped(self, topic: StoredTopic, columns: Sequence[str]) -> Iterator[Columns]:
        """Batches that are missing while the topic is withdrawn."""
        return with_gaps(batches(topic, columns), self.withdrawals(topic))

    def signal(self, name: str) -> tuple[StoredTopic, list[str]] | None:
        """The columns that a name such as `attitude.rate` stands for, if they are recorded."""
        topic_name, _, quantity = name.strip().rpartition(".")
        try:
            topic = self.topics[topic_name]
            return topic, topic.columns(quantity)
        except (KeyError, InputError):  # an overlaid run may have other columns
            return None

    def writer(self, topic: str) -> dict[str, Any]:
        return vehicle.writer(self.run, topic)

    @property
    def central_body(self) -> str:
        return str(self.run.manifest["mission"].get("central_body", "earth")).lower()

    def parameters(self, module: str) -> dict[str, Any]:
        mission, (craft, _, name) = self.run.manifest["mission"], module.rpartition(".")
        owner = mission.get("spacecraft", {}).get(craft, {}) if craft else mission
        return dict(owner.get("modules", {}).get(name, {}))


class TimeAxis(NamedTuple):
    """The one that all plots of a page share."""

    unit: str
    end: float  # seconds

    @classmethod
    def of(cls, subjects: Sequence[Subject]) -> "TimeAxis":
        end = max(subject.duration for subject in subjects) or 1.0
        return cls("s" if end <= 7200 else "h" if end <= 10 * 86400 else "day", end)

    def place(self, seconds: Any) -> Any:
        return units.convert(seconds, "s", self.unit)

    def layout(self) -> dict[str, Any]:
        ends = [self.place(share * self.end) for share in (-0.006, 1.006)]  # room for a marker
        return axis(f"time ({self.unit})", range=ends, zeroline=False)


def some_of(shown: int, count: int, things: str) -> str:
    """A sentence for a card's note, if it does not draw them all."""
    return f" Only {shown} of the {count} {things} are drawn." if shown < count else ""


def craft_of(name: str) -> str:
    """The spacecraft of a topic or module, which is empty in a mission of one."""
    return name.rpartition(".")[0]


def subjects_of(runs: Sequence[RunResults]) -> list[Subject]:
    """Labelled by as much of their folders' paths as tells them apart."""
    folders: list[Path] = []
    for run in runs:
        if run.folder is None:
            raise InputError("this run has no folder to make a report from")
        if run.folder.resolve() in folders:
            raise InputError("this run is named twice", (), str(run.folder))
        folders.append(run.folder.resolve())
    depth = 1
    while len({folder.parts[-depth:] for folder in folders}) < len(folders):
        depth += 1
    labels = ["/".join(folder.parts[-depth:]) for folder in folders] if runs[1:] else [""]
    return [Subject(run, label) for run, label in zip(runs, labels, strict=True)]
