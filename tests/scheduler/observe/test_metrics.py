from math import sqrt

import pytest

import fswsim
from fsw.maths import Vector
from scheduler import Message, Module, field, writes
from tests.toys import Cart, Pulse, Ramp, Sample, mission


def measured(**metric):
    pulse = Pulse, {"start": 0, "stop": 5}
    table = mission(ramp=Ramp, cart=Cart, pulse=pulse, metrics={"m": {"of": "ramp.value"} | metric})
    return fswsim.Mission(table).start().finish().metrics["m"]


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ({"reduce": "final"}, 1),
        ({"reduce": "least", "from": "0.3 s"}, 0.3),
        ({"reduce": "greatest", "to": "0.75 s"}, 0.7),
        ({"reduce": "greatest", "about": "0.8 m"}, 0.8),
        ({"reduce": "greatest", "about": "start", "from": "0.4 s"}, 0.6),
        ({"reduce": "greatest", "when": "cart.value < 0.45 m"}, 0.4),
        ({"reduce": "final", "from": "0.42 s", "to": "0.44 s"}, 0.4),
        ({"reduce": "integral"}, 0.45),  # a sampled value is held
        ({"reduce": "integral", "of": "cart.value"}, 0.5),  # an integrated one is smooth
        ({"reduce": "mean", "from": "0.5 s"}, 0.7),
        ({"reduce": "mean", "of": "cart.value", "from": "0.01 s", "to": "0.03 s"}, 0.02),
        ({"reduce": "percentile", "of": "cart.value", "level": 1, "to": "0.73 s"}, 0.73),
        ({"reduce": "greatest", "about": "start", "from": "0.45 s"}, 0.6),  # 0.4 is held till then
        ({"reduce": "rms"}, sqrt(0.285)),
        ({"reduce": "settling_time", "about": "1 m", "below": "0.25 m", "from": "0.2 s"}, 0.5),
        ({"reduce": "settling_time", "below": "0.25 m"}, None),
        ({"reduce": "final", "from": "2 s"}, None),
    ],
)
def test_reductions(metric, expected):
    assert measured(**metric) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("metric", "duration", "verdict", "passed"),
    [
        ({"reduce": "greatest"}, None, "failed", False),
        ({"reduce": "greatest"}, "0.2 s", "passed", True),
        ({"reduce": "greatest", "to": "0.9 s"}, "0.2 s", "not evaluated", True),
        ({"reduce": "greatest", "to": "0.9 s"}, "0.8 s", "failed", False),
        ({"reduce": "final"}, "0.2 s", "not evaluated", True),
        ({"reduce": "final", "from": "0.5 s"}, "0.2 s", "not evaluated", True),
        ({"reduce": "final", "from": "5 s"}, None, "not evaluated", False),
        ({"reduce": "final", "from": "5 s"}, "0.2 s", "not evaluated", False),
        ({"reduce": "final", "when": "ramp.value > 2 m"}, None, "not evaluated", False),
    ],
)
def test_verdicts(metric, duration, verdict, passed):
    checks = {"c": {"metric": "m", "at_most": "0.5 m"}}
    table = mission(ramp=Ramp, metrics={"m": {"of": "ramp.value"} | metric}, checks=checks)
    run = fswsim.Mission(table).start(duration=duration).finish()
    assert (run.checks["c"], run.passed) == (verdict, passed)


class Drop(Module):
    """Writes only when its value changes."""

    out: Sample = writes()

    def step(self, t, dt):
        if t in (0.0, 0.8):
            self.out.value = 5.0 if t == 0 else 0.0


def test_a_held_value_is_unsettled_and_a_short_run_does_not_excuse_it():
    metrics = {"m": {"reduce": "settling_time", "of": "drop.value", "below": 1}}
    checks = {"c": {"metric": "m", "at_most": 0.3}}
    flight = fswsim.Mission(mission(drop=Drop, metrics=metrics, checks=checks))
    assert flight.start().finish().metrics["m"] == pytest.approx(0.7)
    assert flight.start(duration="0.9 s").finish().checks["c"] == "failed"


class Place(Message):
    position: Vector = field("m")


class Mover(Module):
    out: Place = writes()

    def step(self, t, dt):
        self.out.position = Vector(3, 4, 0) if t < 0.5 else Vector(0, 0, 4.5)


def test_a_vector_is_measured_from_its_start_and_its_length_from_a_number():
    abouts = {"length": "5 m", "moved": "start"}
    metrics = {n: {"reduce": "final", "of": "m.position", "about": a} for n, a in abouts.items()}
    found = fswsim.Mission(mission(m=Mover, metrics=metrics)).run(False, compiled=False).metrics
    assert found == {"length": 0.5, "moved": sqrt(3**2 + 4**2 + 4.5**2)}
