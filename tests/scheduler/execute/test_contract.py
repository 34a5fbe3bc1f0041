"""Slips in a module's class that would otherwise be flown without a word."""

import math

import numpy as np
import pytest

import fswsim
from fsw.maths import Vector
from scheduler import (
    Array,
    Each,
    Event,
    Group,
    InputError,
    Message,
    Module,
    SimulationError,
    Value,
    buffer,
    event,
    field,
    param,
    rate_of,
    reads,
    state,
    table,
    writes,
)
from tests.toys import mission


def started(**modules):
    return fswsim.Mission(mission("1 s", **modules)).start(compiled=False)


def flown(**modules):
    flight = started(**modules)
    flight.finish()
    return flight.module("a")


class Still(Module):
    gain: float = param(default=1.0)
    x: float = state()

    def step(self, t, dt):
        pass


class Moving(Still):
    v: float = rate_of("x")

    def derivatives(self, t):
        self.v = 1.0


class Heater(Group):
    hot: Event = event("Hot")


def variant(base, annotations=(), **members):
    return type("Slip", (base,), {"__annotations__": dict(annotations), **members})


@pytest.mark.parametrize(
    ("cls", "cause"),
    [
        (variant(Still, gain=5.0), "Slip.gain hides a declared field"),
        (variant(Moving, {"w": float}, w=rate_of("x")), "'v' is the rate of 'x' already"),
        (variant(Moving, {"n": int, "m": int}, n=state(), m=rate_of("n")), "only floats"),
        (variant(Still, {"g": Heater}, g=state()), "'hot' cannot be in a group"),
        (variant(Still, {"e": Event}, e=event("{self.gian}")), "did you mean 'gain'"),
        (variant(Still, {"e": Event}, e=event("a { b")), "doubles a brace"),
    ],
)
def test_a_slip_in_the_declarations_is_refused(cls, cause):
    with pytest.raises(InputError, match=cause):
        started(a=cls)


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"time_to_boundary": lambda self: 1 / (self.x < 0.5)}, "t = 0.[56] s: ZeroDivisionError"),
        ({"time_to_boundary": lambda self: math.nan}, "time_to_boundary returned nan"),
        ({"step": lambda self, t, dt: self.wake_at(math.nan)}, "wake_at was given nan"),
    ],
)
def test_a_time_that_cannot_be_told_fails_the_run(members, cause):
    with pytest.raises(SimulationError, match=cause):
        flown(a=variant(Moving, **members))


def test_a_message_of_two_bases_feeds_only_the_one_that_it_starts_with():
    first = variant(Message, {"a": float}, a=field())
    last = variant(Message, {"b": float}, b=field())
    both = type("Both", (last, first), {})
    writer = variant(Still, {"out": both}, out=writes(), setup=lambda s: setattr(s.out, "a", 3.0))
    assert flown(a=variant(Still, {"got": first}, got=reads()), w=writer).got.a == 3
    with pytest.raises(InputError, match="does not start with the fields"):
        started(a=variant(Still, {"got": last}, got=reads()), w=writer)


def test_a_group_that_is_a_state_has_its_defaults():
    group = variant(Group, {"gain": float}, gain=param(default=3.0))
    assert flown(a=variant(Still, {"g": group}, g=state())).g.gain == 3


def test_an_array_that_is_held_outlasts_the_growth_of_the_block():
    class Holder(Still):
        small: Array = buffer()
        large: Array = table()

        def setup(self):
            self.small = np.zeros(3)
            held = self.small
            self.large = np.zeros(50_000)
            held[0] = 1.0

    assert flown(a=Holder).small[0] == 1


def test_a_change_that_makes_validate_raise_is_undone():
    flight = started(a=variant(Still, validate=lambda self: 1 / self.gain))
    with pytest.raises(InputError, match="validate raised ZeroDivisionError"):
        flight.set("a.gain", 0.0)
    assert flight.module("a").gain == 1


def test_a_parameter_that_is_integrated_survives_a_fork():
    class Drifting(Still):
        drift: float = rate_of("gain")

        def derivatives(self, t):
            self.drift = 2.0

    flight = started(a=Drifting)
    flight.advance(0.5)
    assert flight.fork().module("a").gain == pytest.approx(2)


def test_values_of_integers_and_subclasses_of_values():
    cell = variant(Value, {"i": int, "j": int})
    position = variant(Vector)
    assert [type(part) for part in cell(1, 2)] == [int, int]
    assert position(1, 2, 3).y == 2
    with pytest.raises(TypeError, match="all of one type"):
        variant(Value, {"i": int, "x": float})


def test_the_quickest_unit_is_warned_of():
    lags = variant(Still, {"tau": Each[float]}, tau=param("s", per="units", decay=True))
    flight = started(a=(lags, {"tau": [1, 0.01]}))
    assert "run it at 100 Hz" in flight._flight.warnings[0].text


def test_none_may_come_first_in_an_optional_key():
    optional = variant(Still, {"limit": None | float}, limit=param("m", default=None))
    assert started(a=(optional, {"limit": "2 km"})).module("a").limit == 2000
