"""Finding the first sample at which two recordings of a topic differ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fswsim.replays.samples import Samples, shown
from scheduler.declare.layout import Column, IntArray
from scheduler.execute.clock import SECOND

NOTHING, MESSAGE = "no message", "a message"


@dataclass(frozen=True)
class Difference:
    """Values are in SI. Without a column, only one side has a message at this time."""

    time: float
    topic: str
    sample: int  # of those expected, counted from 1
    column: str
    expected: float | int | bool | str
    found: float | int | bool | str
    unit: str = ""

    def __str__(self) -> str:
        name = f"{self.topic}.{self.column}".rstrip(".")
        expected, found = (f"{value} {self.unit}".rstrip() for value in (self.expected, self.found))
        place = f"at t = {self.time:.9g} s (sample {self.sample})"
        return f"{name}, {place}: expected {expected}, found {found}"


def differences(
    topic: str,
    columns: Sequence[Column],
    expected: Samples,
    rows: IntArray,
    tolerance: float,
    held: bool,
) -> Iterator[Difference]:
    """The first in each column. If `held`, each sample meets the latest message, and else one of
    its own time. The tolerance is a share of the greatest size that its field is expected to have.
    """
    times, written = expected.t_ns, rows[:, 0]
    latest = np.searchsorted(written, times, side="right") - 1
    met = latest >= 0 if held else np.isin(times, written)
    for index in np.flatnonzero(~met)[:1].tolist():
        yield Difference(int(times[index]) / SECOND, topic, index + 1, "", MESSAGE, NOTHING)
    for time_ns in () if held else np.setdiff1d(written, times)[:1].tolist():
        place = int(np.searchsorted(times, time_ns)) + 1
        yield Difference(time_ns / SECOND, topic, place, "", NOTHING, MESSAGE)
    places, given = np.flatnonzero(met), [c for c in columns if c.name in expected.words]
    for column in given:
        wanted, found = expected.words[column.name][places], rows[latest[places], 1 + column.offset]
        wrong = wanted != found
        if column.type is float:
            field = [expected.words[c.name].view(float) for c in given if c.slot is column.slot]
            allowed = tolerance * np.abs(field).max(initial=0.0)
            wrong = np.abs(wanted.view(float) - found.view(float)) > allowed
        for index in np.flatnonzero(wrong)[:1].tolist():
            place, unit = int(places[index]), column.slot.field.unit
            values = shown(column, wanted[index]), shown(column, found[index])
            yield Difference(
                int(times[place]) / SECOND, topic, place + 1, column.name, *values, unit
            )
