"""A module that publishes messages which are given, in place of their writer."""

from typing import Any

import numpy as np

from scheduler.declare.fields import buffer, param, state, writes
from scheduler.declare.layout import IntArray
from scheduler.declare.message import PUBLISH, WITHDRAW, AnyMessage
from scheduler.declare.module import Module


class Player(Module):
    """Its rows are a recorder's: the time (as ~time for a withdrawal), then the words."""

    triggered = True

    script: Any = param("", "Without one, it plays each message that it is cued", default=None)
    played: AnyMessage = writes()
    rows: IntArray = buffer(dims=2, saved=False)
    done: int = state()

    def setup(self) -> None:
        cued = self.script is None
        self.rows = np.zeros((1, 1 + len(self.played.ints)), np.int64) if cued else self.script
        self.done = int(cued)
        self.await_next()

    def cue(self, time_ns: int, words: IntArray | None) -> None:
        """For a time that is an instant anyway. Without words, it is a withdrawal."""
        self.rows[0, 0] = ~time_ns if words is None else time_ns
        self.rows[0, 1:] = 0 if words is None else words
        self.done = 0
        self.await_next()

    def step(self, t: float, dt: float) -> None:
        row = self.rows[self.done]
        for word in range(len(self.played.ints)):
            self.played.ints[word] = row[1 + word]
        self.played.fresh = WITHDRAW if row[0] < 0 else PUBLISH
        self.done += 1
        self.await_next()

    def await_next(self) -> None:
        if self.done < len(self.rows):
            time_ns = self.rows[self.done, 0]
            self.header.wake_ns = max(time_ns, ~time_ns)
