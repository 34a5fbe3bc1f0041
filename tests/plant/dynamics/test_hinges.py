"""Hinged parts, against conservation laws and closed forms."""

import numpy as np
import pytest

import fswsim
from fsw.messages import HingeCommand
from scheduler import Module, param, writes
from tests.multibody import (
    AT_REST,
    HUB,
    LOW_ORBIT,
    TIGHT,
    assert_balanced,
    hinges,
    on_a_still_hub,
)
from tests.toys import mission
from validation.multibody import CASES, worst_error
from validation.multibody import fly as fly_case

ROTOR = {"at": [0, 0, 0], "axis": [0, 0, 1], "mass": 1, "inertia": 1, "rate": "1 rad/s"}


class Drives(Module):
    compiled = False
    rate: float = param("rad/s", default=0.0)
    torque: float = param("N m", default=0.0)
    out: HingeCommand = writes()

    def step(self, t, dt):
        self.out.rate, self.out.torque = self.rate, self.torque


def test_a_driven_chain_with_products_of_inertia_balances(fly):
    servo = {"name": "yoke", "drive": "servo", "max_rate": "0.2 rad/s", "axis": [1, 0, 0]}
    motor = {"parent": "yoke", "drive": "motor", "max_torque": 2, "stiffness": 30, "damping": 1}
    arm = hinges(motor, servo, cls="DrivenHinges")
    drives = Drives, {"rate": "1 rad/s", "torque": 5}
    run = fly(mission("5 s", body=("Hub", HUB), arm=arm, drives=drives, integrator=TIGHT))
    assert_balanced(run, "arm")
    last = run["arm"].iloc[-1]
    assert (last.torque_1, last.rate_2) == pytest.approx((2, 0.2))
    assert last.work > 0.1 and last.heat > 0.01


def test_a_branching_tree_balances_in_any_order():
    inputs = CASES["all"]["input"] | {"sliders": [], "pendulums": [], "wheels": [], "push": None}
    rows = [hinge | {"motor_torque": 0, "damping": 0} for hinge in inputs["hinges"]]
    rows = [row | {"parent": "upper_link"} for row in rows[:2]] + rows[2:]
    rows += [row | {"name": f"{row['name']}_2", "parent": "lower_link"} for row in rows[:3]]
    start, end = fly_case(inputs | {"hinges": rows}, [0, 1.2345])
    assert worst_error(end, {key: start[key] for key in ("momentum", "energy")}) < 1e-9
    assert worst_error(fly_case(inputs | {"hinges": rows[::-1]}, [1.2345])[0], end) < 1e-9


def test_a_panel_does_not_sag_in_orbit(fly):
    panels, orbit = hinges({"stiffness": 10}, {"stiffness": 10}), ("Orbit", LOW_ORBIT)
    run = fly(mission(body=("Hub", AT_REST), panels=panels, orbit=orbit, g=("ZonalGravity", {})))
    assert not run["panels"].angle_1.any()


@pytest.mark.parametrize("rate", ["1 Hz", "20 Hz"])
def test_a_released_panel_latches_once_and_the_other_bounces(fly, rate):
    stowed = {"angle": "90 deg", "stiffness": 10, "rest_angle": "-20 deg"}
    stop = {"angle": "0 deg", "stiffness": 2e4, "damping": 200}
    panels = hinges(stowed | {"stop": stop | {"latch": True}}, stowed | {"stop": stop}, locked=True)
    release = {"release": {"at": "2 s", "set": {"panels": {"locked": False}}}}
    table = mission("8 s", rate, body=("Hub", HUB), panels=panels, events=release)
    run = fly(table)
    assert_balanced(run, "panels", within=1e-4)
    moved, events = run["panels"], run["events"]
    assert (moved.angle_1[moved.t <= 2] == np.pi / 2).all()
    caught = moved[moved.latched_1].iloc[0]
    assert -2e-6 < caught.angle_1 <= 0 and caught.rate_1 < -0.5
    assert events.t[events.t > 2].tolist() == [caught.t]
    assert abs(moved.angle_1.iloc[-1]) < 1e-3 and moved.angle_2.iloc[-1] > 0.05


def test_a_thin_plate_may_be_rounded():
    panels = hinges({"inertia": [33.3, 4.69, 38.0]})
    assert fswsim.Mission(mission(body=("Hub", HUB), panels=panels)).check() == []


def test_a_drive_turns_its_array_to_the_sun():
    axis, normal = [0, 0, 1], [-1, 0, 0]
    wing = hinges(
        {"axis": axis, "drive": "servo", "max_rate": "20 deg/s"},
        {"stiffness": 9},
        cls="DrivenHinges",
    )
    table = mission(
        "20 s",
        body=("Hub", AT_REST),
        wing=wing,
        mount=("Mount", {}),
        encoders=("HingeSensor", {}),
        orbit=("Orbit", LOW_ORBIT),
        sky=("Ephemeris", {}),
        sun=("Sunlight", {}),
        eye=("SunSensor", {}),
        tracking=("ArrayTracking", {"axis": axis, "normal": normal, "gain": 1}),
        array=("SolarArray", {"power": 100, "axis": normal, "inputs": {"attitude": "mount"}}),
        ideal=("SolarArray", {"power": 100, "axis": axis, "mounting": "one_axis"}),
        epoch="2026-04-20T00:00:00Z",
    )
    with fswsim.Mission(table).start() as flight:
        flight.advance(0)
        assert flight["array"].power == 0
        flight.advance("20 s")
        assert flight["array"].power == pytest.approx(flight["ideal"].power, rel=1e-4)
        assert flight["array"].power > 80


def test_a_lock_brakes_a_moving_hinge_with_its_time_constant():
    keys = {"hinges": [ROTOR], "locked": True, "response_time": 0.5}
    flight = on_a_still_hub(("Hinges", keys), 0.3)
    assert flight["part"].rate[0] == pytest.approx(np.exp(-0.3 / 0.5), rel=1e-4)


def test_a_stops_damper_gives_no_more_than_its_spring():
    """So a heavy damper doubles the stiffness on the way in, and the rotor swings at 2 rad/s."""
    stop = {"angle": "0.1 rad", "stiffness": 2, "damping": 100}
    flight = on_a_still_hub(("Hinges", {"hinges": [ROTOR | {"stop": stop}]}), 0.6)
    assert flight["part"].angle[0] == pytest.approx(0.1 + np.sin(2 * 0.5) / 2, rel=1e-5)
