"""The event log, cut down so that its rare and grave entries stay."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from fswsim.report.page import Cell, Page, Status
from fswsim.report.subject import Subject, TimeAxis

LISTED = 600  # shared by the runs of a page
TEXT = 300  # letters of an event
TONES: dict[str, Any] = {"failure": "bad", "warning": "warn"}


class Logged(NamedTuple):
    t: float
    source: str
    name: str
    level: str
    text: str

    @property
    def kind(self) -> tuple[str, str, str]:
        return self.source, self.name, self.level


def add(page: Page, subjects: Sequence[Subject], time: TimeAxis) -> None:
    headers = ["Time (s)", *[f"Time ({time.unit})"] * (time.unit != "s")]
    headers += ["Level", "Source", "Event", "Text"]
    for subject in subjects:
        listed = foremost(subject, max(LISTED // len(subjects), 1))
        count = subject.events.rows if subject.events else 0
        note = f"{len(listed)} of {count:,}, with some of every kind." * (len(listed) < count)
        rows = (_row(event, time) for event in listed)
        page.table(subject.named("Event log"), headers, rows, note, wide=True)


def foremost(subject: Subject, most: int) -> list[Logged]:
    """In time order. Each kind has an equal share, spread over the run."""
    events = _candidates(subject, most)
    counts, seen = Counter(event.kind for event in events), Counter[Any]()
    share = 1
    while share < most and sum(min(count, share + 1) for count in counts.values()) <= most:
        share += 1
    kept = []
    for event in events:
        if seen[event.kind] * share % counts[event.kind] < share:
            kept.append(event)
        seen[event.kind] += 1
    if kept[most:]:  # more kinds than places
        kept = sorted(kept, key=lambda event: event.level == "info")[:most]
    return sorted(kept, key=lambda event: event.t)


def _candidates(subject: Subject, most: int) -> list[Logged]:
    """All of a short log. Of a long one, the first of each kind in each stretch of time."""
    if not subject.events:
        return []
    width, crowded = subject.duration / most or 1.0, subject.events.rows > most
    kept: dict[Any, Logged] = {}
    for batch in subject.events.batches(Logged._fields):
        for event in map(Logged, *(batch[name].to_pylist() for name in Logged._fields)):
            key = (event.kind, event.t // width) if crowded else len(kept)
            if key not in kept:
                kept[key] = event._replace(text=event.text[:TEXT])
    return list(kept.values())


def _row(event: Logged, time: TimeAxis) -> list[Cell]:
    times = [f"{event.t:.12g}", *[f"{time.place(event.t):.3f}"] * (time.unit != "s")]
    level = Status(event.level, TONES.get(event.level, "plain"))
    return [*times, level, event.source, event.name, event.text]
