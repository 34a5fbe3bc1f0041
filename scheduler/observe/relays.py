"""Modules that pass messages on."""

import numpy as np

from scheduler.declare.fields import buffer, param, reads, reads_all, state, writes
from scheduler.declare.layout import All, IntArray
from scheduler.declare.message import FORWARD, PUBLISH, WITHDRAW, AnyMessage
from scheduler.declare.module import NEVER, Module

DUE, WRITTEN, REQUEST, PAYLOAD = range(4)  # the columns of a delay's queue


class Delay(Module):
    """Deliver each message later, with the time at which it was written."""

    triggered = True

    delay_ns: int = param("ns", gt=0)
    capacity: int = param("", "How many messages may be under way")
    source: AnyMessage = reads(held=True)
    delayed: AnyMessage = writes()
    queue: IntArray = buffer(dims=2)
    sent: int = state()
    arrived: int = state()
    seen: int = state("", "The source's sequence number at the last look")

    def setup(self) -> None:
        self.queue = np.zeros((self.capacity, PAYLOAD + len(self.source.ints)), np.int64)

    def step(self, t: float, dt: float) -> None:
        now, source = self.header.now_ns, self.source
        if source.sequence != self.seen:
            if self.sent - self.arrived == self.capacity:
                raise OverflowError("too many messages are under way on this delayed link")
            row = self.queue[self.sent % self.capacity]
            row[DUE], row[WRITTEN] = now + self.delay_ns, source.time_ns
            row[REQUEST] = FORWARD if source.valid else WITHDRAW
            for word in range(len(source.ints)):
                row[PAYLOAD + word] = source.ints[word]
            self.sent += 1
            self.seen = source.sequence
        self.header.wake_ns = NEVER
        while self.arrived < self.sent:
            row = self.queue[self.arrived % self.capacity]
            if row[DUE] > now:
                self.header.wake_ns = row[DUE]
                break
            self.delayed.time_ns, self.delayed.fresh = row[WRITTEN], row[REQUEST]
            for word in range(len(source.ints)):
                self.delayed.ints[word] = row[PAYLOAD + word]
            self.arrived += 1


class Selector(Module):
    """Pass on the first of several rival topics that is valid.

    A rival is valid while its module runs and its own `when` holds, so a mode drives the choice.
    With none valid, the output is withdrawn.

    The change from one rival to another is a step, with no blending.
    """

    triggered = True
    replaces = "rivals"

    rivals: All[AnyMessage] = reads_all("The topics, the most preferred first")
    selected: AnyMessage = writes("A copy of the chosen rival, of the same type")
    choice: int = state()

    def step(self, t: float, dt: float) -> None:
        for index in range(len(self.rivals)):
            rival = self.rivals[index]
            if rival.valid:
                if rival.fresh or index != self.choice or not self.selected.valid:
                    self.selected.forward(rival)
                    self.selected.fresh = PUBLISH
                self.choice = index
                return
        self.selected.withdraw()
