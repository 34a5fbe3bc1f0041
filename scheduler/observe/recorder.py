"""The module that collects one topic's rows."""

from collections.abc import Callable

import numpy as np

from scheduler.declare.fields import buffer, event, param, reads, state
from scheduler.declare.layout import IntArray
from scheduler.declare.message import AnyMessage
from scheduler.declare.module import Event, Module
from scheduler.execute.clock import Clock, Task

BUFFER_WORDS = 2**18  # of one recorder
SHARED_WORDS, LEAST_WORDS = 2**25, 2**11  # of all together, unless that leaves too little for one


class Recorder(Module):
    """Keep every message, or the first at or after each tick of a rate."""

    triggered = True

    ticks: Task | None = param(default=None)
    expected_rows: int = param()
    peers: int = param("", "How many recorders the run has", default=1)
    source: AnyMessage = reads(wait=False)
    full: Event = event("The buffer is full")
    rows: IntArray = buffer(
        "", "The time (as ~time for a withdrawal), then the words", dims=2, saved=False
    )
    filled: int = state()
    clock: Clock = state()
    thinned: bool = state()
    kept: int = state("", "The sequence number of the last message kept")
    valid: bool = state("", "At the last look")
    sink: Callable[[IntArray], None]

    def setup(self) -> None:
        width = 1 + len(self.source.ints)
        words = min(BUFFER_WORDS, max(SHARED_WORDS // self.peers, LEAST_WORDS))
        self.rows = np.zeros((min(self.expected_rows, words // width) + 1, width), np.int64)
        if self.ticks:
            self.thinned = True
            self.clock.start(self.ticks)

    def step(self, t: float, dt: float) -> None:
        if self.source.fresh and self.source.time_ns >= self.clock.next_ns:
            while self.thinned and self.clock.next_ns <= self.source.time_ns:
                self.clock.tick()
            self.keep(self.source.time_ns)
        elif self.valid and not self.source.valid:
            self.keep(~self.header.now_ns)
        self.valid = self.source.valid

    def keep(self, time_ns: int) -> None:
        row, words = self.rows[self.filled], self.source.ints
        row[0] = time_ns
        for word in range(len(words)):
            row[1 + word] = words[word]
        self.filled += 1
        self.kept = self.source.sequence
        if self.filled == len(self.rows):
            self.full.emit()

    def keep_last(self) -> None:
        """A run's final message is kept whatever the rate."""
        if self.source.valid and self.source.sequence != self.kept:
            self.keep(self.source.time_ns)

    def on_full(self, _: float) -> None:
        self.drain()

    def drain(self) -> None:
        if self.filled:
            self.sink(self.rows[: self.filled].copy())
            self.filled = 0
