"""The ways in which people write Python: compiled, each agrees with plain Python or is refused."""

import enum
import functools
import math
import re
import sys
from collections import namedtuple
from dataclasses import dataclass
from fractions import Fraction
from types import ModuleType, SimpleNamespace
from typing import NamedTuple

import numba
import numpy as np
import pytest

from fsw.maths import Vector
from scheduler import Array, Each, Group, Module, buffer, each, indices, param, state
from scheduler.compiler.cache import compiled
from scheduler.compiler.primitives import call_step
from scheduler.errors import InputError
from scheduler.execute.entries import enter_step


def saturated(law):
    @functools.wraps(law)
    def wrapper(self, x):
        return min(law(self, x), 1.0)

    return wrapper


def doubled(function):
    def wrapper(*args):
        return 2 * function(*args)

    return wrapper


def offset(by):
    def decorate(function):
        @functools.wraps(function)
        def wrapper(*args, **kwargs):
            return function(*args, **kwargs) + by

        return wrapper

    return decorate


def twice(step):
    @functools.wraps(step)
    def wrapper(self, *args, **kwargs):
        step(self, *args, **kwargs)
        step(self, *args, **kwargs)

    return wrapper


def with_gain(function):
    @functools.wraps(function)
    def wrapper(x):
        return function(x, 7.0)

    return wrapper


@offset(0.25)
@doubled
def stacked(x, gain=3.0):
    return gain * x


@with_gain
def fewer_arguments(x, gain):
    return gain * x


def defaults(x, /, a=2.0, b=None, *, c=5.0, d):
    return x + 10 * a + 100 * c + 1000 * d + (0.0 if b is None else b)


def gathering(first, *rest, scale=2.0):
    return first + scale * sum(rest)


def next_random_state(x):
    for _ in range(int(x)):
        x = (5 * x + 1) % 7
    return x


def scaler(gain):
    return lambda x: gain * x


def pick(row, index):
    return row[index]


def applied(x, function=scaler(4.0)):  # noqa: B008
    return function(x)


@numba.njit
def jitted(x):
    return 11 * x


@dataclass(frozen=True, slots=True)
class Design:
    gain: float = 1.5
    axis: Vector = Vector(0, 1, 2)

    @property
    def squared(self):
        return self.gain**2

    def at(self, x):
        return self.gain * x


class Limits(NamedTuple):
    low: float
    high: float = 9.0


class Mode(enum.IntEnum):
    SAFE = 3


class Size(enum.Enum):
    LARGE = 2.5


class Odd(namedtuple("Odd", "a b")):
    def __add__(self, other):
        return Odd(self.a + other.a, self.b + other.b)

    def __eq__(self, other):
        return self.a == other.a


class Clipped(namedtuple("Clipped", "a")):
    def __new__(cls, a):
        return super().__new__(cls, min(a, 1.0))


class Wrapping(float):
    def __add__(self, other):
        return (float(self) + other) % 1


triple, fivefold = scaler(3.0), scaler(5.0)
DESIGN, LIMITS, WRAPPING = Design(), Limits(-1.0), Wrapping(0.5)
SPACE = SimpleNamespace(gain=6.0, inner=SimpleNamespace(row=(1.0, 2.0)), law=triple)
GAINS, AXES, MIXED = np.array([1.0, 10.0, 100.0]), slice(0, 2), (1, 2.5)
TUNED = np.zeros(1)
tables = ModuleType("tables")
tables.GAIN, tables.law, tables.ROW, tables.NAMES = 8.0, fivefold, np.ones(2), ["a"]


class Filter(Group):
    WEIGHT = 0.5

    def weighted(self, x):
        return self.WEIGHT * x


class Base(Module):
    GAIN, AXIS, TABLE, CONFIG = 2.0, Vector(1, 2, 3), GAINS, DESIGN

    def law(self, x):
        return self.GAIN * x + self.bias()

    def bias(self):
        return 0.5

    @property
    def level(self):
        return 4.0

    @staticmethod
    def half(x):
        return x / 2

    @classmethod
    def scaled(cls, x):
        return cls.GAIN * cls.half(x)


class Mixin:
    def law(self, x):
        return 10 * super().law(x)


class Corpus(Mixin, Base):
    GAIN = 3.0
    cells: Each[float] = param("", per="cells")
    filter: Filter = state()
    seen: Array = buffer()
    square: Array = buffer(dims=2)
    count: int = state()
    alias = staticmethod(triple)

    def setup(self):
        self.seen = np.zeros(200)
        self.square = [[1, 2], [3, 4]]
        TUNED[0] = 12.0

    def note(self, *values):
        for value in values:
            self.seen[self.count] = value
            self.count += 1

    def law(self, x):
        return 1 + super().law(x) + super(Mixin, self).law(x) + Base.law(self, x)

    def bias(self):
        return 0.125

    @property
    def level(self):
        return super().level + 1

    @saturated
    def limited(self, x):
        return 50.0 * x

    @doubled
    def loud(self, x):
        return x + self.GAIN

    @twice
    def step(self, t, dt):
        note, n = self.note, int(t)
        # Decorators, defaults and closures
        note(self.limited(t), self.loud(t), stacked(t), stacked(t, 5.0), fewer_arguments(t))
        note(defaults(t, d=1.0), defaults(t, 3.0, d=2.0, c=4.0), defaults(t, b=0.5, d=1.0))
        note(gathering(t, 1.0, 2.0), gathering(t, 1.0, scale=3.0), applied(t), pick(MIXED, 1))
        note(triple(t), fivefold(t), jitted(t), (lambda x: triple(x) + dt)(t))
        note(each(stacked, self.cells).sum(), each(lambda x: triple(x), self.cells).sum())
        # Classes
        note(self.law(t), self.level, self.GAIN, Base.GAIN, self.AXIS.y, self.TABLE[1])
        note(self.half(t), Base.half(t), self.scaled(t), Base.scaled(t), self.alias(t))
        note(self.filter.weighted(t), self.CONFIG.gain, type(self).GAIN)
        # Constants
        note(DESIGN.gain, DESIGN.axis.z, DESIGN.squared, DESIGN.at(t), LIMITS.high)
        note(SPACE.gain, SPACE.inner.row[1], SPACE.law(t), tables.GAIN, tables.law(t))
        note(float(Mode.SAFE.value), Size.LARGE.value, GAINS[AXES].sum(), TUNED[0], math.tau)
        note(Limits(t).high, 1.0 if n in {2, 3} else 0.0)
        # Arithmetic
        note(GAINS[-n], self.cells[-1], self.cells[-n], t**-2, 2.0**-n, float((-1) ** -n))
        note(round(t + 0.5), round(-t - 1.5), -7 // n, -7 % n, int(-t - 0.5), n**3)
        note(round(t / 3, 2), -7.5 % t, -7.5 // t, n / 4)
        for index in range(n):
            last = index
        note(float(last), next_random_state(t))
        square = self.square
        square += square.T
        note(square[0, 1], square[1, 0])


def test_compiled_code_agrees_with_plain_python():
    plain, fast = Corpus(cells=[1, 2, 4]), Corpus(cells=[1, 2, 4])
    enter_step(plain, 2.0, 0.5)
    call_step(compiled(enter_step, fast._layout), fast, 2.0, 0.5)
    assert plain.count > 120
    assert fast.seen.tolist() == plain.seen.tolist()


class Machine(Module):
    x: float = state()
    n: int = state()
    cells: Each[float] = param("", per="cells")

    def step(self, t, dt):
        n = int(dt)
        if t == 0:
            self.x, self.n = 1 / t, 2**62 * n
        elif t == 1:
            self.n = 1 // (n - 2)
        elif t == 2:
            self.x = 10**-n
        elif t == 3:
            self.x = GAINS[-2 * n]
        elif t == 4:
            if t > 4:
                late = t
            self.x = late
        elif t == 5:
            if t > 5:
                shared = t
            self.x = (lambda: shared)()
        elif t == 6:
            self.n = divmod(1, n - 2)[0]
        elif t == 7:
            self.x = pow(10, -n)
        else:
            self.x = (10 ** -indices(self.cells)).sum()


def test_machine_numbers_are_as_the_manual_says(monkeypatch):
    module, raised = Machine(cells=[1, 2]), []
    monkeypatch.setattr(sys, "unraisablehook", lambda error: raised.append(error.exc_type))
    for t in range(9):
        call_step(compiled(enter_step, module._layout), module, t, 2.0)
    assert raised[:4] == [ZeroDivisionError, ValueError, IndexError, UnboundLocalError]
    assert raised[4:] == [UnboundLocalError, ZeroDivisionError, ValueError, ValueError]
    assert (module.x, module.n) == (math.inf, -(2**63))


def counter():
    calls = 0

    def count():
        nonlocal calls
        calls += 1
        return calls

    return count


def factorial(n):
    return n * factorial(n - 1) if n else 1


def remembering(x, memory=np.zeros(1)):  # noqa: B008
    memory[0] += x


def optional(x, **options):
    return x * options.get("gain", 1.0)


class History(Group):
    values: Array = buffer()


cached, quiet = functools.lru_cache(lambda x: x), np.errstate(all="ignore")(lambda x: x)
partial, count = functools.partial(defaults, d=1.0), counter()
offset_law = offset(1.0)(lambda x, gain: gain * x)
DICT, LIST, SET, RANGE, THIRD = {"a": 1.0}, [1.0], {1.0}, range(3), Fraction(1, 3)

# A line of a step, and what is said of it. Plain Python can run these.
REFUSED = {
    "cached(t)": "'cached' is wrapped by functools.lru_cache",
    "quiet(t)": "'quiet' is wrapped by numpy.*errstate",
    "self.slow": "Mine.slow is a cached_property",
    "partial(t)": "'partial' is a partial.*use a function or a lambda",
    "offset_law(t, gain=2.0)": r"\*\*kwargs of offset.* cannot take 'gain'",
    "optional(t)": r"only pass \*\*options on",
    "count()": "cannot assign the nonlocal 'calls'",
    "global TOTAL; TOTAL = t": "cannot assign the global 'TOTAL'",
    "import os": "cannot import 'os'",
    "self.x = self.header is self.header": "`is` does not compile",
    "factorial(3)": "factorial calls itself",
    "self.x = DICT['a']": "'DICT' is a dict.*use a NamedTuple",
    "self.x = LIST[0]": "'LIST' is a list.*use a tuple",
    "self.x = t in SET": "'SET' is a set",
    "self.x = len(RANGE)": "'RANGE' is a range",
    "self.x = t * THIRD": "'THIRD' is a Fraction",
    "self.x = WRAPPING + t": "'WRAPPING' is a Wrapping",
    "self.x = len(tables.NAMES)": "tables.NAMES is a list",
    "self.x = (Odd(t, t) + Odd(t, t))[0]": r"no \+ for \(Odd, Odd\)",
    "self.x = Odd(t, t) == Odd(t, dt)": "Odd.__eq__",
    "self.x = Clipped(t).a": "Clipped.__new__",
    "self.x = Design(t).gain": "cannot call the class Design",
    "SPACE.gain = t": "cannot assign 'gain' of a SimpleNamespace",
    "GAINS[0] = 1.0": "array is read-only",
    "tables.ROW[0] = 1.0": "array is read-only",
    "remembering(t)": "array is read-only",
    "row = [0] * 3; row[0] = dt": "start it with floats",
    "self.history = self.history": "Mine.history holds an array",
    "self.history.values += t": r"values\[:\] = ",
    "self.x = sum(Limits(*(t,)))": "Limits would lack its defaults",
    "self.x = MIXED[int(t)]": "only a constant index",
    "self.x = np.linalg.norm(Vector(t, 0, 0))": r"has no norm\(Vector\)",
    "self.x = math.fsum((t, dt))": "math.fsum is",
    "self.x = sum(x for x in self.cells)": "generator expression",
    "v = Vector(t, 0, 0) if t else 0.0; print(v)": "both .*Vector",
    "print(f'{t:.1f}')": "cannot format text",
    "print(f'{t!r}')": "cannot format text",
}
# These fail in plain Python too.
MISTAKES = {
    "self.cells[0] = t": r"v.replace\(i, x\)",
    "Vector(t, 0, 0)[0] = t": "a Vector never changes",
    "self.x = Vector(t, 0, 0).nrom()": "did you mean 'norm'",
    "self.x = self.gian": "declares no 'gian'",
    "self.x = math.sine(t)": "did you mean 'sin",
    "super().step(t, dt)": r"super\(\) has no 'step'",
    "self.x = nothing": "'nothing' is not defined",
    "self.x = triple()": "missing a required argument: 'x'",
    "self.x = defaults(t, 1.0, 2.0, 3.0)": "too many positional",
}
SOURCE = """\
class Mine(Module):
    x: float = state()
    cells: Each[float] = param("", per="cells")
    history: History = state()
    slow = functools.cached_property(lambda self: 1.0)

    def step(self, t, dt):
        {}
"""


@pytest.mark.parametrize(("line", "words"), (REFUSED | MISTAKES).items())
def test_the_rest_is_refused_in_plain_words_with_its_line(line, words, tmp_path):
    (file := tmp_path / "mine.py").write_text(SOURCE.format(line))
    scope = globals() | {"SPACE": SimpleNamespace(gain=1.0)}
    exec(compile(file.read_text(), file, "exec"), scope)
    module = scope["Mine"](cells=[1, 2])
    with pytest.raises(InputError, match=words) as refusal:
        compiled(enter_step, module._layout)
    message = str(refusal.value)
    assert re.search(r"mine\.py, line 8: |test_corpus\.py, line \d+: ", message)
    assert not re.search(r"\x1b|During|nopython|numba|float64|Literal|finding|0x", message)
    if line in MISTAKES:
        assert "compiled = False" not in message
        with pytest.raises((TypeError, AttributeError, NameError)):
            module.step(1.0, 1.0)
    else:
        module.step(1.0, 1.0)


@numba.njit
def countdown(n):
    return countdown(n - 1) if n else 0


def test_recursion_under_njit_is_refused_too():
    class Recursive(Module):
        n: int = state()

        def step(self, t, dt):
            self.n = countdown(3)

    with pytest.raises(InputError, match="calls itself"):
        compiled(enter_step, Recursive()._layout)
