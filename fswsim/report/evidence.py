"""What a metric saw, rebuilt from the telemetry. Its value is always the flight's own."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fswsim.inputs import units
from fswsim.report import indices
from fswsim.report.conditions import holding, number
from fswsim.report.series import Columns, Line, batches, thinned
from fswsim.report.subject import Subject
from fswsim.results.stored import StoredTopic

TALLIES = "count", "first_time"
EXTREMES = "least", "greatest"
NOTHING: Line = np.zeros(0), np.zeros(0)
ROUNDING = 1e-9  # of a metric's value


class Evidence(NamedTuple):
    """In SI. Each line is missing where the other is not."""

    counted: Line = NOTHING
    ignored: Line = NOTHING  # outside the window, or while the condition did not hold
    label: str = ""
    caveat: str = ""


@dataclass(frozen=True)
class Measured:
    subject: Subject
    written: dict[str, Any]  # the metric's table in the mission
    result: dict[str, Any]  # and in the summary

    @property
    def reduce(self) -> str:
        return str(self.written["reduce"])

    @property
    def statistic(self) -> str:
        """Its reduction, as a text names it."""
        is_index = self.reduce.upper() in indices.INDICES
        return self.reduce.upper() if is_index else self.reduce.replace("_", " ")

    @property
    def window(self) -> tuple[float, float]:
        start = units.number(self.written.get("from", 0), "s")
        return start, units.number(self.written["to"], "s") if "to" in self.written else np.inf

    @property
    def signal(self) -> tuple[StoredTopic, list[str]] | None:
        """Its columns, if they are recorded numbers."""
        found = None if self.reduce in TALLIES else self.subject.signal(self.written["of"])
        is_choice = found and pa.types.is_dictionary(found[0].schema.field(found[1][0]).type)
        return None if is_choice else found

    def evidence(self, stretch: tuple[float, float], points: int) -> Evidence:
        """For a stretch of time, in about so many points."""
        name = self.written["of"].strip()
        if self.reduce in TALLIES:
            return Evidence(self._count(stretch, points), label=f"{name} events so far")
        if not self.subject.signal(name):
            topic_name = name.rpartition(".")[0]
            return Evidence(caveat=f"No '{topic_name}' is recorded; list it in [record] to see it.")
        if not (signal := self.signal):
            return Evidence(caveat="It is a choice, which the timeline shows.")
        topic, columns = signal
        condition = self.written.get("when")
        holds = holding(self.subject, condition) if condition else np.isfinite
        samples = _held(self._samples(topic, columns, holds or np.isfinite), self.subject.duration)
        label = self._label(name, columns)
        if self.statistic in indices.INDICES:
            line = indices.course(
                self.subject.run, topic.name, columns, self.written, holds or np.isfinite
            )
            samples, label = iter([line]), f"{self.statistic} of {name}"
            holds = holds and np.isfinite  # a window's error stands at its end
        sorted_out = self._sorted_out(samples, holds)
        if self.reduce == "integral":
            sorted_out = _integrated(sorted_out)
        share = min((stretch[1] - stretch[0]) / (self.subject.duration or 1), 1)
        lines = thinned(_within(sorted_out, stretch), round(share * topic.rows), points)
        caveat = "" if holds else "The telemetry does not tell when its condition held."
        return Evidence(lines.get("counted", NOTHING), lines.get("ignored", NOTHING), label, caveat)

    def _label(self, name: str, columns: list[str]) -> str:
        if about := self.written.get("about"):
            length = f"|{name}|" if _is_vector(columns) else name
            name = f"{name} − its start" if about == "start" else f"{length} − {about}"
        if "about" in self.written or "below" in self.written or _is_vector(columns):
            name = f"|{name}|"
        if columns[1:] and not _is_vector(columns):
            name = f"{name}, {'least' if self.reduce == 'least' else 'greatest'} of {len(columns)}"
        return f"integral of {name}" if self.reduce == "integral" else name

    def _samples(self, topic: StoredTopic, columns: list[str], holds: Any) -> Iterator[Line]:
        """As `Metric.sample`: a vector's length, or else the unit that matters most."""
        about, first = self.written.get("about", 0 if "below" in self.written else None), None
        for batch in self.subject.gapped(topic, columns):
            t, values = batch["t"], np.column_stack([batch[c] for c in columns]).astype(float)
            if about == "start":
                first = self._first_counted(t, values, holds) if first is None else first
                values = np.abs(values - (np.nan if first is None else first))
            if _is_vector(columns):
                values = np.linalg.norm(values, axis=1, keepdims=True)
            if about not in (None, "start"):
                values = np.abs(values - number(about, topic.notes[columns[0]]["unit"]))
            yield t, values.min(axis=1) if self.reduce == "least" else values.max(axis=1)

    def _first_counted(self, t: Any, values: Any, holds: Any) -> Any:
        """The first of these rows that counts, which may be held from before the window."""
        held_until = np.r_[t[1:], t[-1]]
        in_window = (t >= self.window[0]) | (held_until > self.window[0])
        counts = in_window & holds(t) & ~np.isnan(values[:, 0])
        return values[counts.argmax()] if counts.any() else None

    def _sorted_out(self, samples: Iterator[Line], holds: Any) -> Iterator[Columns]:
        (start, stop), value = self.window, self.result["value"]
        for t, values in samples:
            counts = (start <= t) & (t <= stop) & (holds(t) if holds else False)
            # A condition that is recorded less often than the signal seems to hold for too long.
            # What lies beyond the flight's own extreme cannot have counted.
            if "when" in self.written and self.reduce in EXTREMES and value is not None:
                beyond = value - values if self.reduce == "least" else values - value
                counts &= ~(beyond > ROUNDING * abs(value))
            counted, ignored = np.where(counts, values, np.nan), np.where(counts, np.nan, values)
            yield {"t": t, "counted": counted, "ignored": ignored}

    def _count(self, stretch: tuple[float, float], points: int) -> Line:
        source, _, name = self.written["of"].strip().rpartition(".")
        start, stop = self.window[0], min(self.window[1], stretch[1], self.subject.duration)
        times = [np.zeros(0)]
        for batch in (
            batches(self.subject.events, ["source", "name"]) if self.subject.events else ()
        ):
            own = (batch["source"] == source) & ((batch["name"] == name) | (name == "*"))
            times.append(batch["t"][own & (start <= batch["t"]) & (batch["t"] <= stop)])
        t = np.concatenate(times)
        steps = {"t": np.r_[start, t, stop], "count": np.r_[: len(t) + 1, len(t)].astype(float)}
        return thinned([steps], len(t), points)["count"] if start <= stop else NOTHING


def _is_vector(columns: list[str]) -> bool:
    """The columns of units end in their numbers, from 1."""
    return len(columns) > 1 and not columns[0].endswith("_1")


def _held(samples: Iterator[Line], end: float) -> Iterator[Line]:
    """The last sample holds to the end, as it does for a metric."""
    for t, values in samples:
        yield t, values
    if t[-1] < end:
        yield np.array([end]), values[-1:]


def _integrated(source: Iterator[Columns]) -> Iterator[Columns]:
    """The running integral of what counts, with each sample held until the next."""
    total, last_t, last = 0.0, 0.0, 0.0
    for batch in source:
        t, values = batch["t"], np.nan_to_num(batch["counted"])
        totals = total + np.cumsum(np.r_[last, values[:-1]] * np.diff(t, prepend=last_t))
        total, last_t, last = totals[-1], t[-1], values[-1]
        yield {"t": t, "counted": totals}


def _within(source: Iterator[Columns], stretch: tuple[float, float]) -> Iterator[Columns]:
    """With one more row on either side, so that a line reaches the edges."""
    for batch in source:
        first, last = batch["t"].searchsorted(stretch[0]), batch["t"].searchsorted(stretch[1])
        if len(batch["t"]):
            yield {name: values[max(first - 1, 0) : last + 1] for name, values in batch.items()}
        if last < len(batch["t"]):
            return
