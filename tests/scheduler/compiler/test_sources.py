"""An edit to whatever a step reaches changes the cache's key, and nothing else does."""

import numpy as np
import pytest

from scheduler.compiler.cache import compiled
from scheduler.compiler.primitives import call_step
from scheduler.compiler.sources import Sources
from scheduler.execute.entries import enter_step

SOURCE = """
import array, cmath, collections, dataclasses, datetime, decimal, enum, fractions, functools
import math, types, numba, numpy as np
from fsw.maths import Vector
from scheduler import Module, state

class Base(Module):
    x: float = state()
    def law(self): return 0.0
{}
class Mine(Base):
    def step(self, t, dt): self.x = {}
"""
# Each is written once with 1 and once with 2 for the `?`.
VALUES = [
    "?", "?.0", "?j", "'?'", "b'?'", "? == 1", "0.0 * (1.5 - ?)", "(0, (?,))", "[?]", "{?}",
    "frozenset([?])", "{'a': ?}", "{?: 0}", "slice(0, ?)", "range(?)", "bytearray([?])",
    "fractions.Fraction(1, ?)", "decimal.Decimal(?)", "datetime.timedelta(?)", "Vector(0, 0, ?)",
    "np.float32(?)", "np.datetime64(?, 's')", "np.arange(2000.0) * (np.arange(2000) != 900 + ?)",
    "np.zeros((?, 2 // ?))", "np.dtype('i?')", "np.s_[:, :?]", "array.array('d', [?])",
    "[0, np.sin, np.cos][?]", "[0, math.sin, cmath.sin][?]", "[0, math, cmath][?]",
    "[0, np.int32, np.int64][?]", "[0, numba.int32, numba.int64][?]",
    "types.SimpleNamespace(gain=?)", "types.SimpleNamespace(gain=types.SimpleNamespace(gain=?))",
    "dataclasses.make_dataclass('D', ['gain'])(?)",
    "dataclasses.make_dataclass('D', ['gain'], slots=True)(?)",
    "collections.namedtuple('N', 'gain')(?)", "collections.namedtuple('N', 'a', defaults=[?])",
    "enum.Enum('E', {'A': ?})", "enum.IntEnum('E', {'A': ?}).A", "type('C', (), {'gain': ?})",
    "type('C', (), {'gain': ?})()", "type('C', (), {'gain': staticmethod(lambda: ?)})",
    "type('C', (), {'gain': classmethod(lambda cls: ?)})", "functools.partial(max, ?)",
    "lambda: ?", "lambda x=?: x", "lambda *, x=?: x", "(lambda k: lambda: k)(?)",
    "functools.wraps(Base.law)(lambda: ?)", "numba.njit(lambda: ?)",
    "type('T', (tuple,), {['', '__eq__', '__lt__'][?]: lambda a, b: True})",
    "numba.njit(fastmath=? == 1)(lambda: 0)", "[0, np.min, np.max][?]",
]  # fmt: skip


def written(definitions, expression):
    scope = {"__name__": __name__}
    exec(SOURCE.format(definitions, expression), scope)
    return scope


def key(definitions, expression):
    return Sources([enter_step], written(definitions, expression)["Mine"]()._layout).fingerprint()


@pytest.mark.parametrize("value", VALUES)
def test_an_edit_of_a_constant_changes_the_key(value):
    for definition, use in (("K = ", "K.gain.gain"), ("Base.K = ", "self.K.gain.gain")):
        first, again, edited = (key(definition + value.replace("?", n), use) for n in "112")
        assert first == again != edited


def test_an_overridden_method_is_in_the_key():
    text = "class Base(Base):\n    def law(self): return {}\n"
    text += "class Base(Base):\n    def law(self): return super().law()"
    assert key(text.format(1), "self.law()") != key(text.format(2), "self.law()")


@pytest.mark.parametrize("name", ["'K'", "*('K',)"])
def test_an_attribute_that_is_named_in_text_is_in_the_key(name):
    text = "Base.K = {}\ndef get(owner, name): return getattr(owner, name)"
    assert key(text.format(1), f"get(self, {name})") != key(text.format(2), f"get(self, {name})")


def test_what_the_step_does_not_reach_is_not_in_the_key():
    assert key("x = 1\nBase.setup = lambda self: 1", "t") == key("x = 2", "t")


def test_a_change_within_the_process_reaches_helpers_that_were_compiled(monkeypatch, tmp_path):
    monkeypatch.setenv("FSWSIM_CACHE", str(tmp_path))
    text = """
laws = types.ModuleType("laws")
laws.K, space, J, Base.K = 1.0, types.SimpleNamespace(k=1.0), 1.0, 1.0
a, b = ((lambda k: lambda: k)(k) for k in (1.0, 2.0))
jitted = numba.njit(lambda: J)
def helper(self): return laws.K + space.k + self.K + a() - b() + jitted() + self.law()
"""
    scope = written(text, "helper(self)")
    module, total = scope["Mine"](), 2.0
    for change in ("pass", "laws.K += 1", "space.k += 1", "Base.K += 1", "J += 1",
                   "a, b = b, a; laws.K -= 1", "Mine.law = lambda self: 1.0"):  # fmt: skip
        exec(change, scope)
        call_step(compiled(enter_step, module._layout), module, 0.0, 0.0)
        assert module.x == (total := total + 1), change


def flown(module):
    call_step(compiled(enter_step, module._layout), module, 0.0, 0.0)
    return module.x


def test_a_change_within_the_process_reaches_getattr(monkeypatch, tmp_path):
    monkeypatch.setenv("FSWSIM_CACHE", str(tmp_path))
    scope = written("", "getattr(self, 'K')")
    for value in (1, 2.5):
        scope["Base"].K = value
        assert flown(scope["Mine"]()) == value


def test_code_does_not_read_an_array_that_an_equal_one_has_replaced():
    scope = written("", "self.LARGE[5] + self.COLUMN[1]")
    module, base = scope["Mine"](), scope["Base"]
    for _ in range(2):
        base.LARGE = np.ones(200_000)
        base.COLUMN = np.arange(6.0).reshape(3, 2)[:, 1]
        assert flown(module) == 4
        base.LARGE[:] = base.COLUMN[:] = 0
