"""The standard deviation and the percentiles of a signal over time."""

from abc import abstractmethod
from math import sqrt

from scheduler.declare.fields import Role, param, state
from scheduler.declare.layout import Array, IntArray, fields_of
from scheduler.declare.record import inner_records
from scheduler.observe.digest import Digest
from scheduler.observe.metrics import Metric, joined


class Statistic(Metric):
    """Weighs each sample as a mean does: by the time for which it holds."""

    def step(self, t: float, dt: float) -> None:
        now = self.header.now_ns
        then, earlier = self.last_ns, self.last
        start, stop = self.counting(now)
        Metric.step(self, t, dt)
        if stop > start and self.smooth:
            self.weigh(joined(start, then, earlier, now, self.last), (stop - start) / 2)
            self.weigh(joined(stop, then, earlier, now, self.last), (stop - start) / 2)
        elif stop > start:
            self.weigh(earlier, float(stop - start))
        if self.live and self.start_ns <= now <= self.stop_ns:
            self.weigh(self.last, 0.0)  # it may be an extreme, though it is the last

    @abstractmethod
    def weigh(self, value: float, weight: float) -> None:
        """Take in a value that held for so many nanoseconds."""

    @abstractmethod
    def value(self) -> float | None:
        """The statistic of all that has been weighed."""

    def hold(self, start: int, stop: int) -> None:
        self.weigh(self.last, float(stop - start))

    def result(self, now: int) -> float | None:
        """The last sample holds until now. That is then undone, for the run may go on."""
        start, stop = self.counting(now)
        if stop <= start:
            return self.value() if self.samples or self.span else None
        saved = [(words, words.copy()) for words in self.memory()]
        try:
            self.hold(start, stop)
            return self.value()
        finally:
            for words, copy in saved:
                words[...] = copy

    def memory(self) -> list[Array | IntArray]:
        """Views of its own record and of all its buffers."""
        views = [self._block.ints[self._at : self._at + self._layout.size]]
        for _, record in inner_records(self):
            views += [getattr(record, name) for name in fields_of(type(record), Role.BUFFER)]
        return views


class Deviation(Statistic):
    """Updated about the running mean, so that a large offset costs no digits."""

    weight: float = state("ns")
    mean: float = state()
    squares: float = state("", "The weighted sum of the squared distances from the mean")

    def weigh(self, value: float, weight: float) -> None:
        if weight > 0:
            distance, share = value - self.mean, weight / (self.weight + weight)
            self.mean += share * distance
            self.squares += self.weight * share * distance**2
            self.weight += weight

    def value(self) -> float | None:
        return sqrt(self.squares / self.weight) if self.weight else 0.0


class Percentile(Statistic):
    level: float = param("", "The share of the time spent at or below the result")
    digest: Digest = state()

    def setup(self) -> None:
        Metric.setup(self)
        self.digest.start()

    def weigh(self, value: float, weight: float) -> None:
        self.digest.add(value, weight)

    def value(self) -> float | None:
        return self.digest.at(self.level) if self.digest.filled else None
