"""Flexible modes, slosh and tanks, against conservation laws and closed forms."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fswsim
from tests.multibody import (
    AT_REST,
    HUB,
    MODE,
    PANEL,
    SKEW,
    TIGHT,
    assert_balanced,
    columns,
    flexible,
    hinges,
    on_a_still_hub,
)
from tests.toys import mission
from validation.multibody import CASES
from validation.multibody import fly as fly_case


def test_modes_and_slosh_balance(fly):
    modes = [MODE | {"displacement": 0.1, "damping_ratio": 0.02}]
    table = mission(
        "3 s",
        body=("Hub", HUB),
        wing=flexible(modes, mounting={"roll": "40 deg"}),
        rail=(
            "SpringSlosh",
            {"mass": 9, "axis": [1, 2, 0], "stiffness": 40, "damping": 2, "rate": 0.1},
        ),
        bob=(
            "PendulumSlosh",
            {
                "mass": 9,
                "length": 0.3,
                "damping": 2,
                "direction": [0, 0, 2],
                "direction_rate": [1, 0, 0],
            },
        ),
        integrator=TIGHT,
    )
    assert_balanced(fly(table), "wing", "rail", "bob")


def test_a_hinge_as_a_mode_is_the_hinge_also_at_its_mount(fly):
    """For a small angle: x = angle sqrt(H), with H the inertia about the hinge line."""
    d, z, angle = np.array(PANEL["centre"]), np.array(PANEL["axis"]), 1e-5
    J0 = SKEW + 20 * (d @ d * np.eye(3) - np.outer(d, d))
    root = np.sqrt(z @ J0 @ z)
    factors = {"translation": 20 * np.cross(z, d) / root, "rotation": J0 @ z / root}
    mode = MODE | factors | {"displacement": angle * root}
    node = {"at": d, "translation": [np.cross(z, d) / root], "rotation": [z / root]}
    hinge = {"stiffness": float(2 * np.pi * root) ** 2, "angle": f"{angle} rad"}
    nothing = {"mass": 1e-9, "inertia": 1e-9}
    readings = []
    for wing, place in (hinges(hinge, nothing), d), (flexible([mode], nodes=[node]), [0, 0, 0]):
        on = {"inputs": {"attitude": "mount"}}
        table = mission(
            "2 s",
            "100 Hz",
            body=("Hub", AT_REST),
            wing=wing,
            mount=("Mount", {}),
            gyro=("Gyro", on),
            sensor=("Accelerometer", on | {"position": place}),
        )
        run = fly(table)
        readings.append(np.c_[columns(run["gyro"], "rate"), columns(run["sensor"], "acceleration")])
    assert np.abs(readings[0] - readings[1]).max() < 1e-4 * np.abs(readings[0]).max()


@pytest.mark.parametrize("length", [0, 1.2])
def test_settled_propellant_against_a_sum_over_slices(length):
    R, m, capacity = 0.5, 90, 300
    z = (np.arange(200_000) + 0.5) / 200_000 * (length or 2 * R) - (length / 2 or R)
    squares = np.full_like(z, R * R) if length else R * R - z * z
    masses = np.diff(np.minimum(np.r_[0, np.cumsum(squares)] * capacity / squares.sum(), m))
    keys = {"radius": R, "length": length, "propellant": m, "capacity": capacity, "settled": True}
    with fswsim.Mission(mission(body=("Hub", HUB), tank=("Tank", keys))).start() as flight:
        flight.advance(0)
        part = flight["tank_coupling"]
        ours = part.moment.z, part.inertia.z.z, part.inertia.x.x
    assert ours == pytest.approx((masses @ z, masses @ squares / 2, masses @ (squares / 4 + z * z)))


def test_a_tank_runs_dry_between_two_ticks():
    inputs = CASES["tank"]["input"]
    inputs = inputs | {"tank": inputs["tank"] | {"mass": 1.0037}}
    samples = fly_case(inputs, [0.1, 1])
    assert [s["parts"]["tank"]["mass"] for s in samples] == pytest.approx([0.2037, 0], abs=1e-12)


def test_the_frame_of_a_sloshing_mass_accelerates_by_hookes_law():
    keys = {"mass": 2, "axis": [0, 1, 0], "stiffness": 8, "displacement": 0.1}
    flight = on_a_still_hub(("SpringSlosh", keys), 0.3)
    exact = 0, -8 / 2 * 0.1 * np.cos(2 * 0.3), 0
    assert flight["part_frames"].acceleration[0] == pytest.approx(exact, abs=1e-4)


def test_a_mode_rings_down_by_its_damping_ratio():
    Om, zeta, t = 2 * np.pi * 0.5, 0.2, 0.3
    mode = MODE | {"frequency": 0.5, "damping_ratio": zeta, "rate": 1}
    flight = on_a_still_hub(flexible([mode]), t)
    damped = Om * np.sqrt(1 - zeta**2)
    exact = np.exp(-zeta * Om * t) * np.sin(damped * t) / damped
    assert flight["part"].displacement[0] == pytest.approx(exact, rel=1e-3)


def test_a_mounting_turns_a_modes_momentum_into_body_axes():
    wing = flexible([MODE | {"rate": 1}], at=[0, 0, 0], mounting={"roll": "40 deg"})
    part = on_a_still_hub(wing, 0)["part_coupling"]
    turn = Rotation.from_euler("x", 40, degrees=True)
    assert part.linear == pytest.approx(turn.apply(MODE["translation"]))
    assert part.angular == pytest.approx(turn.apply(MODE["rotation"]))
