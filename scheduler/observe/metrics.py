"""Streaming reductions of a topic's column. They need no recorded telemetry."""

import enum
from collections.abc import Callable, Iterable
from math import inf, sqrt

import numpy as np

from scheduler.declare.fields import buffer, param, reads, state
from scheduler.declare.layout import Array
from scheduler.declare.message import AnyMessage, Flag
from scheduler.declare.module import NEVER, Module
from scheduler.execute.clock import SECOND
from scheduler.execute.timeline import Logged

STEADY = 5  # messages at successive ticks, after which a writer is expected at every tick


class Reduction(enum.IntEnum):
    FINAL = 0
    LEAST = 1
    GREATEST = 2
    MEAN = 3
    RMS = 4
    INTEGRAL = 5
    SETTLING_TIME = 6
    COUNT = 7
    FIRST_TIME = 8
    STD = 9
    PERCENTILE = 10
    APE = 11
    MPE = 12
    RPE = 13
    PDE = 14


# The same arithmetic, on the error of an estimate.
KNOWLEDGE_INDICES = {
    "AKE": Reduction.APE,
    "MKE": Reduction.MPE,
    "RKE": Reduction.RPE,
    "KDE": Reduction.PDE,
}


class Origin(enum.IntEnum):
    """From where a distance is taken, if the metric is one."""

    NONE = 0
    GIVEN = 1
    START = 2


class Metric(Module):
    """Each sample holds until the next, unless the signal is `smooth`: then they are joined."""

    triggered = True

    reduction: Reduction = param()
    integer: bool = param(default=False)
    vector: bool = param("", "The columns are one vector's, rather than one a unit", default=False)
    smooth: bool = param(default=False)
    origin: Origin = param(default=Origin.NONE)
    about: float = param(default=0.0)
    threshold: float = param("", "For the settling time", default=0.0)
    period_ns: int = param("ns", "Of the signal's writer, which may skip its ticks", default=0)
    start_ns: int = param("ns", default=0)
    stop_ns: int = param("ns", default=NEVER)
    signal: AnyMessage = reads(wait=False)
    condition: Flag = reads(optional=True)
    origins: Array = buffer()
    live: bool = state("", "The last sample was valid, and the condition held")
    last_ns: int = state("ns")
    last: float = state()
    samples: int = state("", "How many have counted")
    kept: float = state("", "The final, least or greatest sample")
    kept_ns: int = state("ns", "When that sample came; NEVER if that is not known")
    span: float = state("s")
    area: float = state()
    unsettled_ns: int = state("ns", "The last time above the threshold")
    shut: bool = state("", "The condition did not hold at the last step")
    missing_ns: int = state("ns", "The time that would have counted, had the signal been valid")
    lost_ns: int = state("ns", "Since when it has been missing; NEVER if it has come back")
    written_ns: int = state("ns", "Of the last valid message")
    streak: int = state("", "Messages at successive ticks; -1 once the writer has skipped one")
    counted_ns: int = state("ns", "The end of the last interval that counted")

    def setup(self) -> None:
        self.origins = np.full(len(self.signal.floats), self.about)
        self.unsettled_ns = self.start_ns
        self.lost_ns = NEVER
        self.kept_ns = NEVER

    def step(self, t: float, dt: float) -> None:
        now = self.header.now_ns
        gap = self.gap(now)
        if gap > 0:
            self.missing_ns += gap
            self.lost_ns = self.lost_since(now)
        if self.signal.valid and now <= self.stop_ns:
            self.lost_ns = NEVER
        self.note_cadence()
        self.shut = self.condition.valid and not self.condition.holds
        live = self.signal.valid and not self.shut
        held_over = self.live and self.last_ns < self.start_ns < min(now, self.stop_ns)
        # A sample that is held into the window is its first, so it stays the origin.
        if self.origin == Origin.START and self.samples == 0 and (self.smooth or not held_over):
            for column in range(len(self.origins)):
                self.origins[column] = self.column(column)
        value = self.sample() if self.signal.valid else self.last
        span, area = self.interval(now, value if self.smooth else self.last)
        self.span += span
        self.area += area
        if span > 0:
            self.counted_ns = min(now, self.stop_ns)
        if held_over:
            self.count(self.last, self.start_ns)
        # One that was unsettled when it went missing is so until it is seen again.
        if (span > 0 or (gap > 0 and live)) and self.last > self.threshold:
            self.unsettled_ns = max(self.unsettled_ns, min(now - self.period_ns, self.stop_ns))
        if live and self.start_ns <= now <= self.stop_ns:
            self.count(value, now)
        self.live = live
        self.last_ns, self.last = now, value

    def note_cadence(self) -> None:
        if not self.signal.valid:
            self.streak = min(self.streak, 0)
        elif self.signal.fresh and self.streak >= 0:
            skipped = self.streak > 0 and self.signal.time_ns - self.written_ns > self.period_ns
            self.streak = -1 if skipped else self.streak + 1
            self.written_ns = self.signal.time_ns

    def silent_since(self, now: int) -> int:
        """When a writer that had skipped no tick stopped for good, if that matters; or NEVER."""
        counting = self.interval(now, self.last)[0] > 0
        counted = min(now, self.stop_ns) if counting else self.counted_ns
        due = self.written_ns + self.period_ns
        return due if self.streak >= STEADY and due < counted else NEVER

    def column(self, index: int) -> float:
        return float(self.signal.ints[index] if self.integer else self.signal.floats[index])

    def sample(self) -> float:
        """A vector's length, or else the value of the unit that matters most."""
        if self.vector:
            return self.length()
        least, greatest = inf, -inf
        for index in range(len(self.origins)):
            value = self.column(index)
            if self.origin != Origin.NONE:
                value = abs(value - self.origins[index])
            least, greatest = min(least, value), max(greatest, value)
        return least if self.reduction == Reduction.LEAST else greatest

    def length(self) -> float:
        """A vector's distance from its start, or that of its length from `about`."""
        squares = 0.0
        for index in range(len(self.origins)):
            start = self.origins[index] if self.origin == Origin.START else 0.0
            squares += (self.column(index) - start) ** 2
        return abs(sqrt(squares) - self.about)

    def counting(self, now: int) -> tuple[int, int]:
        """The part of the time since the last step that counts, if it stops after it starts."""
        start = max(self.last_ns, self.start_ns)
        return start, min(now, self.stop_ns) if self.live else start

    def interval(self, now: int, value: float) -> tuple[float, float]:
        """The time since the last sample that counts, and the area over it."""
        start, stop = self.counting(now)
        if stop <= start:
            return 0.0, 0.0
        first = joined(start, self.last_ns, self.last, now, value)
        second = joined(stop, self.last_ns, self.last, now, value)
        ends = first**2 + second**2 if self.reduction == Reduction.RMS else first + second
        span = (stop - start) / SECOND
        return span, span * ends / 2

    def gap(self, now: int) -> int:
        """The time since the last step that would have counted, had the signal been valid."""
        if self.live or self.shut:
            return 0
        return max(min(now, self.stop_ns) - max(self.last_ns, self.start_ns), 0)

    def lost_since(self, now: int) -> int:
        """From when the signal was missing to the end of the window, or NEVER."""
        if self.gap(now) == 0:
            return self.lost_ns
        return min(self.lost_ns, max(self.last_ns, self.start_ns))

    def valid_share(self, now: int) -> float | None:
        """Of the time in which its window and its condition held. None if they never did."""
        if missing := (self.missing_ns + self.gap(now)) / SECOND:
            valid = self.span + self.interval(now, self.last)[0]
            return valid / (valid + missing)
        return 1.0 if self.evaluated(now) else None

    def count(self, value: float, now: int) -> None:
        if self.samples > 0 and self.reduction == Reduction.LEAST:
            value = min(value, self.kept)
        elif self.samples > 0 and self.reduction == Reduction.GREATEST:
            value = max(value, self.kept)
        elif value > self.threshold:
            self.unsettled_ns = now
        if self.samples == 0 or value != self.kept:
            self.kept_ns = now
        self.kept = value
        self.samples += 1

    def extreme_at(self) -> float | None:
        """When a least or greatest value first came, in seconds."""
        is_extreme = self.reduction in (Reduction.LEAST, Reduction.GREATEST)
        return self.kept_ns / SECOND if is_extreme and self.kept_ns != NEVER else None

    def evaluated(self, now: int) -> bool:
        """Whether its window and its condition have ever held together."""
        return self.samples > 0 or self.interval(now, self.last)[0] > 0

    def result(self, now: int) -> float | None:
        """None if it was never evaluated, or has not settled."""
        if not self.evaluated(now):
            return None
        kept = self.kept if self.samples else self.last
        last_span, last_area = self.interval(now, self.last)
        span, area = self.span + last_span, self.area + last_area
        match self.reduction:
            case Reduction.INTEGRAL:
                return float(area)
            case Reduction.MEAN:
                return float(area / span) if span else kept
            case Reduction.RMS:
                return sqrt(area / span) if span else abs(kept)
            case Reduction.SETTLING_TIME:
                settled = kept <= self.threshold
                return (self.unsettled_ns - self.start_ns) / SECOND if settled else None
        return kept


def joined(t: int, t0: int, x0: float, t1: int, x1: float) -> float:
    """The value at `t` on the line through two samples."""
    if t == t0:
        return x0
    return x1 if t == t1 else x0 + (x1 - x0) * ((t - t0) / (t1 - t0))


class Tally(Module):
    """How often an event was logged within a window, and when first. It hears the event log."""

    compiled = False
    triggered = True

    reduction: Reduction = param()
    source: str = param()
    event: str = param("", "Its name, or * for any")
    start_ns: int = param("ns")
    stop_ns: int = param("ns")
    count: int = state()
    first_ns: int = state("ns")

    def step(self, t: float, dt: float) -> None:
        """It has neither a task nor inputs, and is never due."""

    def hear(self, row: Logged) -> None:
        """A row that its source has logged."""
        if self.event in (row.name, "*") and self.start_ns <= row.time_ns <= self.stop_ns:
            self.first_ns = self.first_ns if self.count else row.time_ns
            self.count += 1

    def evaluated(self, now: int) -> bool:
        return now >= self.start_ns

    def lost_since(self, now: int) -> int:
        """The event log is never missing."""
        return NEVER

    def valid_share(self, now: int) -> float | None:
        return 1.0 if self.evaluated(now) else None

    def result(self, now: int) -> float | None:
        """None if the window never came, or if there is no first time."""
        if self.reduction == Reduction.COUNT:
            return float(self.count) if self.evaluated(now) else None
        return (self.first_ns - self.start_ns) / SECOND if self.count else None


def tally_listeners(modules: Iterable[Module]) -> list[Callable[[Logged], None]]:
    """For the event log. Each row goes only to the tallies of its source, as a fleet has many."""
    by_source: dict[str, list[Tally]] = {}
    for tally in (module for module in modules if isinstance(module, Tally)):
        by_source.setdefault(tally.source, []).append(tally)

    def hear(row: Logged) -> None:
        for tally in by_source.get(row.source, ()):
            tally.hear(row)

    return [hear] if by_source else []
