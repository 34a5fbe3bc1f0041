"""Small modules for testing the scheduler."""

from scheduler import (
    All,
    Event,
    Message,
    Module,
    Random,
    event,
    field,
    param,
    rate_of,
    reads,
    reads_all,
    state,
    writes,
)


class Sample(Message):
    value: float = field("m")


class Seen(Message):
    value: float = field("m")
    age: float = field("s")
    usable: bool = field()
    ever: bool = field()
    new: bool = field()


class Push(Message):
    value: float = field("m/s")


class Ramp(Module):
    """Writes slope * t, until it falls silent."""

    slope: float = param("m/s", default=1.0)
    silent_from: float = param("s", default=1e9)
    out: Sample = writes()

    def step(self, t, dt):
        if t < self.silent_from:
            self.out.value = self.slope * t


class Echo(Module):
    """Counts its steps since the last reset, and adds that to what it reads."""

    source: Sample = reads()
    out: Sample = writes()
    steps: int = state()

    def reset(self):
        self.steps = 0

    def step(self, t, dt):
        self.steps += 1
        self.out.value = self.source.value + 1000 * self.steps


class Watch(Module):
    source: Sample = reads(wait=False)
    out: Seen = writes()

    def step(self, t, dt):
        source, out = self.source, self.out
        out.value, out.age = source.value, t - source.time
        out.usable, out.ever, out.new = source.valid, source.written, source.fresh != 0


class Noise(Module):
    random: Random = state()
    out: Sample = writes()

    def step(self, t, dt):
        self.out.value = self.random.normal()


class Cart(Module):
    """Its position is the integral of all pushes."""

    pushes: All[Push] = reads_all(held=True)
    out: Sample = writes()
    speed: float = rate_of("out.value")

    def derivatives(self, t):
        self.speed = 0.0
        for push in self.pushes:
            self.speed += push.value


class Pulse(Module):
    """Pushes at 1 m/s between two times that need not be ticks."""

    start: float = param("s")
    stop: float = param("s")
    out: Push = writes()
    ended: Event = event("The pulse ended after {value:g} s")

    def step(self, t, dt):
        self.out.value = 1.0 if self.start <= t < self.stop else 0.0
        if t < self.stop:
            self.wake_at(self.start if t < self.start else self.stop)
        elif t == self.stop:
            self.ended.emit(self.stop - self.start)


def mission(duration="1 s", rate="10 Hz", tasks=None, **sections):
    """A mission table. Modules are given as name=(class, keys), and run in the task `main`."""
    given = {name: s for name, s in sections.items() if isinstance(s, type | tuple)}
    pairs = {name: s if isinstance(s, tuple) else (s, {}) for name, s in given.items()}
    return {
        "duration": duration,
        "tasks": {"main": {"rate": rate}, **(tasks or {})},
        "modules": {n: {"type": cls, "task": "main", **keys} for n, (cls, keys) in pairs.items()},
        **{name: section for name, section in sections.items() if name not in given},
    }
