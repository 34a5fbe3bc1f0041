"""The compiled loop: it walks the instants between two events of the timeline.

It is written with the same records as any module, and reaches the modules only through
pointers, so it compiles once for all missions.
"""

import enum
from math import isfinite

from scheduler.compiler.primitives import call_step, copy_words
from scheduler.declare.fields import pointer, state
from scheduler.declare.layout import All
from scheduler.declare.message import PUBLISH, WITHDRAW, Flag, Message
from scheduler.declare.module import NEVER, Event, Header
from scheduler.declare.record import Record
from scheduler.execute.clock import Clock


class Word(Record):
    value: float = state()


class Floats(Record):
    words: All[Word] = pointer()


class Variable(Record):
    """One number that the integrator advances."""

    value: Word = pointer()
    rate: Word = pointer()
    start: float = state()
    slope: float = state()


class Link(Record):
    """From a topic to one reader's copy of it."""

    topic: Message = pointer()
    topic_words: All[Word] = pointer()
    port: Message = pointer()
    port_words: All[Word] = pointer()
    gates: All[Flag] = pointer()
    max_age_ns: int = state()
    awaited: bool = state()
    continuous: bool = state("", "The topic changes from stage to stage")

    def is_valid(self, now: int) -> bool:
        return self.topic.valid and now - self.topic.time_ns <= self.max_age_ns and hold(self.gates)

    def has_news(self, now: int) -> bool:
        return self.topic.sequence != self.port.sequence or self.is_valid(now) != self.port.valid

    def deliver(self, now: int) -> None:
        self.port.valid = self.is_valid(now)
        self.port.fresh = self.port.valid and self.topic.sequence != self.port.sequence
        self.port.time_ns, self.port.sequence = self.topic.time_ns, self.topic.sequence
        self.carry()

    def carry(self) -> None:
        """A withdrawn message reads as zero. Its writer keeps it, and may take it up again."""
        if self.topic.valid or not self.topic.written:
            copy_words(self.port_words, self.topic_words)
        else:
            clear(self.port_words)


class Output(Record):
    port: Message = pointer()
    integrated: bool = state("", "It holds continuous states, so it is new at every instant")

    def publish(self, now: int) -> None:
        request = PUBLISH if self.integrated else self.port.fresh
        if request == WITHDRAW:
            self.port.sequence += self.port.valid
            self.port.valid = False
        elif request:
            self.port.sequence += 1
            self.port.valid = True
            if request == PUBLISH:
                self.port.time_ns = now
        self.port.fresh = 0


class Alert(Record):
    event: Event = pointer()


class Cadence(enum.IntEnum):
    TICKS = 0
    EVERY_INSTANT = 1
    NEWS = 2


class Entry(Record):
    """One module's place in the order."""

    header: Header = pointer()
    cadence: Cadence = state()
    clock: Clock = pointer()
    period: float = state()
    step: int = state("", "Address")
    derivatives: int = state("", "Address")
    gates: All[Flag] = pointer()
    links: All[Link] = pointer()
    outputs: All[Output] = pointer()
    alerts: All[Alert] = pointer()
    guarded: All[Floats] = pointer()
    rates: All[Floats] = pointer()

    def is_due(self, now: int) -> bool:
        if self.cadence == Cadence.EVERY_INSTANT or self.header.wake_ns <= now:
            return True
        if (now == 0 or not self.header.starting) and self.is_off():
            return True  # to be suspended at once
        if self.cadence == Cadence.TICKS:
            return self.clock.next_ns == now
        for link in self.links:  # noqa: SIM110 (compiled code has no generators)
            if link.has_news(now):
                return True
        return False

    def is_off(self) -> bool:
        return self.header.disabled or not hold(self.gates)

    def run(self, now: int) -> bool:
        """Step the module, or suspend it. True if Python must look at it."""
        if self.header.wake_ns <= now:
            self.header.wake_ns = NEVER
        ready = not self.is_off()
        for link in self.links:
            link.deliver(now)
            ready = ready and (link.port.valid or not link.awaited)
        if not ready:
            return self.suspend(now)
        self.header.now_ns = now
        call_step(self.step, self.header, now / 1e9, self.period)
        self.header.starting = False
        if not self.is_sound():
            return True
        for output in self.outputs:
            output.publish(now)
        if self.header.wake_ns <= now:
            self.header.wake_ns = now + 1
        noticed = False
        for alert in self.alerts:
            noticed |= alert.event.pending
        return noticed

    def suspend(self, now: int) -> bool:
        """Its outputs are withdrawn and its continuous states stand still. True the first time."""
        running = not self.header.starting
        if not running and not self.is_off():
            return False  # what `setup` wrote stands while it waits for its first inputs
        self.header.starting = True
        for output in self.outputs:
            if not output.integrated:
                output.port.withdraw()
                output.publish(now)
        for rates in self.rates:
            clear(rates.words)
        return running

    def is_sound(self) -> bool:
        sound = not self.header.failed
        for floats in self.guarded:
            for word in floats.words:
                sound &= isfinite(word.value)
        return sound


class Loop(Record):
    now: int = state("ns", "The plant has been integrated up to here")
    open: bool = state("", "The modules have yet to run at this instant")
    horizon: int = state("ns", "The timeline's next event: open an instant there and return")
    stop: int = state("ns", "Start no instant after this one")
    end: int = state("ns")
    wake: int = state("ns", "The earliest time that a module has asked for")
    budget: int = state("", "Instants left in this stretch; Python may cut it short")
    failed: bool = state()
    notify: int = state("", "Address of the Python function that looks at an entry")
    clocks: All[Clock] = pointer()
    entries: All[Entry] = pointer()
    stages: All[Entry] = pointer()
    variables: All[Variable] = pointer()

    def run(self) -> None:
        while self.budget > 0 and not self.failed:
            self.budget -= 1
            if not self.open:
                instant = self.next_instant()
                if instant > self.stop or self.now == self.end:
                    return
                self.integrate(instant)
                self.now, self.open = instant, True
                if instant == self.horizon or self.failed:
                    return
            self.run_modules()

    def next_instant(self) -> int:
        instant = min(self.horizon, self.wake, self.end)
        for clock in self.clocks:
            instant = min(instant, clock.next_ns)
        return instant

    def run_modules(self) -> None:
        now, wake = self.now, NEVER
        for entry in self.entries:
            if entry.is_due(now) and entry.run(now):
                call_step(self.notify, entry.header, now / 1e9, 0.0)
                if self.failed:
                    return
            wake = min(wake, entry.header.wake_ns)
        for clock in self.clocks:
            if clock.next_ns == now:
                clock.tick()
        self.wake, self.open = wake, False

    def integrate(self, instant: int) -> None:
        """One step. If it ends in a value that is not finite, it is taken again to see whose."""
        for variable in self.variables:
            variable.start = variable.value.value
        for checked in (False, True):
            if self.runge_kutta(self.now / 1e9, (instant - self.now) / 1e9, checked):
                return

    def runge_kutta(self, t: float, h: float, checked: bool) -> bool:
        """The classic fourth-order method. False if the result is not finite."""
        for variable in self.variables:
            variable.value.value, variable.slope = variable.start, 0.0
        nodes, weights = (0.0, 0.5, 0.5, 1.0, 1.0), (1.0, 2.0, 2.0, 1.0)
        for stage in range(4):
            if not self.evaluate(t + nodes[stage] * h, stage == 0, checked):
                return True
            weight, reach = weights[stage], nodes[stage + 1] * h
            for variable in self.variables:
                variable.slope += weight * variable.rate.value
                variable.value.value = variable.start + reach * variable.rate.value
        finite = True
        for variable in self.variables:
            variable.value.value = variable.start + h / 6.0 * variable.slope
            finite &= isfinite(variable.value.value)
        return finite

    def evaluate(self, t: float, first: bool, checked: bool) -> bool:
        """Every module's derivatives at the present states. False if one of them failed."""
        for entry in self.stages:
            if entry.header.starting:
                continue
            for link in entry.links:
                if first:
                    link.port.valid = link.is_valid(self.now)
                if first or link.continuous:
                    link.carry()
            call_step(entry.derivatives, entry.header, t, entry.period)
            if entry.header.failed or (checked and not entry.is_sound()):
                call_step(self.notify, entry.header, t, 0.0)
                return False
        return True


def run_loop(loop: Loop, t: float, dt: float) -> None:
    loop.run()


def hold(gates: All[Flag]) -> bool:
    held = True
    for gate in gates:
        held &= gate.holds
    return held


def clear(words: All[Word]) -> None:
    for word in words:
        word.value = 0.0
