"""Imbalanced wheels and CMGs, against conservation laws and closed forms."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fswsim
from fsw.messages import CmgMotorCommand
from fswsim.testing import Bench
from plant.messages import CmgState
from scheduler import Each, Module, writes
from tests.multibody import (
    AT_REST,
    HUB,
    TIGHT,
    Motors,
    hinges,
)
from tests.toys import mission


class Idle(Module):
    compiled = False
    out: CmgMotorCommand = writes()

    def step(self, t, dt):
        self.out.withdraw()


def test_imbalanced_wheels_balance_with_their_motors_running(fly):
    layout = {"axes": [[1, 0, 0.7], [0, 1, 0.7], [-1, 0, 0.7], [0, -1, 0.7]], "inertia": 0.1}
    wheels = {
        "wheels": layout,
        "speed": "[50, -30, 20, 5] rad/s",
        "position": [0.3, -0.2, 0.4],
        "static_imbalance": 0.02,
        "dynamic_imbalance": 0.01,
        "dynamic_phase": "50 deg",
    }
    torque = [0.2, -0.1, 0.3, 0.1]
    table = mission(
        body=("Hub", HUB),
        wheels=("ImbalancedWheels", wheels),
        integrator=TIGHT,
        motors=(Motors, {"torque": torque}),
    )
    with fswsim.Mission(table).start() as flight:
        books, shaking = [], []
        for tick in range(11):
            flight.advance(f"{tick / 10} s")
            body, work = flight["attitude"], np.dot(flight.module("wheels").angle, torque)
            books.append([*body.momentum, body.energy - work])
            shaking.append(body.acceleration.norm())
    assert np.ptp(books, axis=0).max() < 1e-8 and max(shaking) > 0.2


def test_cmg_imbalance_is_what_a_hinged_rotor_gives():
    axes = {"geometry": "pyramid", "skew": "54.7 deg", "wheel_inertia": [0.11, 0.06, 0.06]}
    at, Us, Ud = [0.3, -0.2, 0.4], 1e-3, 2e-3
    still = AT_REST | {"mass": 1e9, "inertia": 1e9}
    table = mission(
        body=("Hub", still),
        cmgs=("MotorDrivenCmgs", {"cluster": axes, "wheel_speed": "[60, 0, 0, 0] rad/s"}),
        shake=("CmgImbalance", {"position": at, "static_imbalance": Us, "dynamic_imbalance": Ud}),
        idle=(Idle, {}),
    )
    with fswsim.Mission(table).start(compiled=False, duration="0.1 s") as flight:
        flight.advance("0.1 s")
        g = flight.module("cmgs").cluster.axes(Each([0.0] * 4))
        force, torque = flight["shake"].inertial, flight["shake_torque"].body
    s, p = np.array(g.spin[0]), np.array(g.transverse[0])
    rotor = {"at": at, "axis": s, "centre": Us * p / 20, "rate": "60 rad/s"}
    rotor["inertia"] = np.eye(3) + Ud * (np.outer(s, p) + np.outer(p, s))
    with fswsim.Mission(mission(body=("Hub", still), rotor=hinges(rotor, {}))).start() as flight:
        flight.advance("0.1 s")
        part = flight["rotor_coupling"]
        assert list(force) == pytest.approx(list(part.force), abs=1e-5)
        about_centre = np.array(part.torque) - np.cross(HUB["centre_of_mass"], part.force)
        assert list(torque) == pytest.approx(about_centre, abs=1e-5)


def test_a_wheels_dynamic_imbalance_leads_its_static_one_by_the_phase():
    """F = Us Om^2 gp and T = Ud Om^2 gd x gs."""
    keys = {"wheels": {"axes": [[0, 0, 1]], "inertia": 0.1}, "speed": "10 rad/s"}
    keys |= {"static_imbalance": 0.01, "dynamic_imbalance": 0.02, "dynamic_phase": "50 deg"}
    bench = Bench("ImbalancedWheels", keys, compiled=False)
    part = bench.step(attitude={"q": [1, 0, 0, 0]}, command=None).coupling
    gd = Rotation.from_euler("z", 50, degrees=True).apply(part.force)
    assert part.force.norm() == pytest.approx(1)
    assert part.torque == pytest.approx(2 * np.cross(gd, [0, 0, 1]))


def test_the_force_of_cmg_imbalance_turns_with_the_body():
    axes = {"geometry": "pyramid", "skew": "54.7 deg", "wheel_inertia": [0.11, 0.06, 0.06]}
    cmg = CmgState(wheel_speed=Each([60.0, 0.0, 0.0, 0.0]))
    forces = []
    for yaw in "0 deg", "40 deg":
        bench = Bench("CmgImbalance", {"cluster": axes, "static_imbalance": 1}, compiled=False)
        forces.append(bench.step(attitude={"q": {"yaw": yaw}}, cmg=cmg).force.inertial)
    assert forces[0].norm() == pytest.approx(60**2)
    assert forces[1] == pytest.approx(Rotation.from_euler("z", 40, degrees=True).apply(forces[0]))
