"""SimPy's timeline, kept in exact nanoseconds while its users speak of seconds."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

from scheduler.declare.module import NEVER
from scheduler.execute.clock import SECOND, nanoseconds


@dataclass(frozen=True)
class Logged:
    """One row of the event log."""

    time_ns: int
    source: str
    name: str
    level: str
    text: str
    value: float | None = None


class Timeline(simpy.Environment):
    """`timeout(0.1)` waits exactly 10^8 ns, however late in the run."""

    def __init__(self) -> None:
        super().__init__()
        self._started: set[simpy.Process] = set()

    def process(self, generator: Any) -> simpy.Process:
        self._started.add(started := simpy.Process(self, generator))
        started.callbacks.append(self._started.discard)
        return started

    def running(self) -> list[str]:
        """The names of the processes that have not ended."""
        return sorted({process.name for process in self._started if process.is_alive})

    @property
    def now(self) -> float:
        return self._now / SECOND

    @property
    def now_ns(self) -> int:
        return int(self._now)

    @property
    def next_ns(self) -> int:
        return int(min(self.peek(), NEVER))

    def schedule(self, event: Any, priority: EventPriority = NORMAL, delay: Any = 0) -> None:
        super().schedule(event, priority, nanoseconds(delay))

    def at(self, time_ns: int) -> simpy.Event:
        """An event at an absolute time."""
        return self.timeout(Fraction(time_ns - self.now_ns, SECOND))  # type: ignore[arg-type]

    def run_to(self, time_ns: int) -> None:
        """Process every event up to and at a time, and leave the clock there."""
        if time_ns > self.now_ns:
            self.at(time_ns)
        while self.next_ns <= time_ns:
            self.step()
