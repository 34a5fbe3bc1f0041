"""The hub, its mounts and its centre of mass, against conservation laws and closed forms."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fswsim
from tests.multibody import (
    AT_REST,
    HUB,
    LOW_ORBIT,
    MODE,
    PANEL,
    SKEW,
    Motors,
    columns,
    flexible,
    hinges,
)
from tests.thrusting import Throttles
from tests.toys import mission
from validation.multibody import Push


def test_sensors_on_a_mount_agree_with_the_path_of_their_place(fly):
    arm = hinges(
        {"name": "a", "rate": "0.5 rad/s"},
        {"parent": "a", "axis": [1, 0, 1], "stiffness": 9, "angle": "1 rad"},
    )
    on, place = {"inputs": {"attitude": "mount"}}, [0.3, -0.4, 0.2]
    table = mission(
        "1 s",
        "200 Hz",
        body=("Hub", HUB),
        arm=arm,
        mount=("Mount", {"frame": 2}),
        orbit=("Orbit", {"mass": 340, "position": [0, 0, 0], "velocity": [0, 0, 0], "surface": 0}),
        push=(Push, {"force": [10, 20, 30], "at": [0, 1, 0]}),
        gnss=("GnssReceiver", on | {"antenna": place}),
        gyro=("Gyro", on),
        sensor=("Accelerometer", on | {"position": place}),
    )
    run = fly(table)
    turn = Rotation.from_quat(columns(run["mount"], "q"), scalar_first=True)
    r, v = columns(run["gnss"], "position"), columns(run["gnss"], "velocity")
    assert (r[2:] - r[:-2]) * 100 == pytest.approx(v[1:-1], abs=1e-4)
    felt = turn.apply(columns(run["sensor"], "acceleration").copy())
    assert (v[2:] - v[:-2]) * 100 == pytest.approx(felt[1:-1], abs=1e-4)
    rate = (turn[:-2].inv() * turn[2:]).as_rotvec() * 100
    assert rate == pytest.approx(columns(run["gyro"], "rate")[1:-1], abs=1e-4)


def test_gravity_gradient_and_advice_count_the_parts():
    """Locked panels are the rigid body that has their inertia."""
    places = np.array([HUB["centre_of_mass"], *[np.add(PANEL["at"], PANEL["centre"])] * 2])
    masses = np.array([300, 20, 20])
    arms = places - masses @ places / 340
    whole = np.add(HUB["inertia"], np.multiply(2, SKEW))
    whole += sum(
        m * (r @ r * np.eye(3) - np.outer(r, r)) for m, r in zip(masses, arms, strict=True)
    )
    slew = {
        "profile": {"max_rate": "5 deg/s", "acceleration": "1 deg/s^2"},
        "slews": [{"at": 0, "to": {"yaw": "90 deg"}}],
    }
    layout = {"axes": np.eye(3), "inertia": 0.1, "max_torque": 2}
    shared = {
        "orbit": ("Orbit", LOW_ORBIT),
        "gradient": ("GravityGradient", {}),
        "wheels": ("ReactionWheels", {"wheels": layout}),
        "motors": (Motors, {"torque": 0}),
        "guidance": ("SlewGuidance", slew),
    }
    found = []
    for own in (
        {"body": ("RigidBody", {"inertia": whole})},
        {"body": ("Hub", AT_REST), "panels": hinges({}, {}, locked=True)},
    ):
        flown = fswsim.Mission(mission(**shared, **own))
        with flown.start(compiled=False) as flight:
            flight.advance(0)
            found.append((flown.check(), list(flight["gradient"].body)))
    assert found[0][0] == found[1][0] and "needs a torque" in found[0][0][0]
    assert found[1][1] == pytest.approx(found[0][1], rel=1e-12)


@pytest.mark.parametrize("body", ["RigidBody", "Hub"])
def test_one_key_moves_the_centre_of_mass_for_all(body):
    """Moving it and every device alike changes nothing."""

    def flown(shift):
        def at(*place):
            return np.add(place, shift).tolist()

        layout = {
            "direction": [[1, 0, 0]],
            "position": [at(0, 1, 0)],
            "thrust": 9,
            "specific_impulse": 200,
        }
        panel = {"area": 1e4, "normal": [0, -1, 0], "centre": at(1, 0, 2)}
        table = mission(
            body=(body, {"inertia": 50, "rate": HUB["rate"], "centre_of_mass": shift}),
            orbit=("Orbit", LOW_ORBIT),
            g=("PointMassGravity", {}),
            tank=("PropellantTank", {"propellant": 1}),
            open=(Throttles, {"throttle": 1}),
            engine=("ThrottledThrusters", {"layout": layout}),
            sky=("Ephemeris", {}),
            sun=("Sunlight", {}),
            sail=("PanelSolarPressure", {"panels": [panel]}),
            gnss=("GnssReceiver", {"antenna": at(1, 2, 3)}),
            sensor=("Accelerometer", {"position": at(0, 0, 0)}),
            epoch="2026-01-01T00:00:00Z",
        )
        with fswsim.Mission(table).start(compiled=False) as flight:
            flight.advance("0.2 s")
            assert any(flight["sail_torque"].body)
            pushed = flight["engine"].force + flight["attitude"].q.unrotate(flight["sail"].inertial)
            felt = flight["sensor"].acceleration
            # At an instant, a hub holds the forces of the integrator's last stage.
            assert (felt - pushed / flight["orbit"].mass).norm() < 1e-6 * felt.norm()
            return [*flight["attitude"].rate, *flight["gnss"].position, *flight["gnss"].velocity]

    assert flown([0.3, -0.2, 0.5]) == pytest.approx(flown([0, 0, 0]), rel=1e-13, abs=1e-12)


@pytest.mark.parametrize(
    ("modules", "cause"),
    [
        ({"body": ("RigidBody", {"inertia": 1})}, "panels.type: a moving part needs a hub"),
        ({"orbit": ("Orbit", LOW_ORBIT | {"mass": 300})}, "body.mass: the masses do not add up"),
        ({"body": ("Hub", {"inertia": 1})}, "body.mass: this key is missing"),
        (
            {"body": ("Hub", {"inertia": 1}), "orbit": ("Orbit", LOW_ORBIT | {"mass": 40})},
            "none for the hub",
        ),
        (
            {"panels": hinges({"name": "a", "parent": "b"}, {"name": "b", "parent": "a"})},
            "loop: a -> b -> a",
        ),
        ({"panels": hinges({"name": "root"}, {"parent": "rot"})}, "did you mean 'root'"),
        ({"panels": hinges({"name": "a"}, {"name": "a"})}, "'a' is taken"),
        ({"panels": hinges({"drive": "servo"})}, "a drive needs commands"),
        ({"panels": hinges({"inertia": [1, 1, 3]})}, "inertia: is impossible"),
        ({"panels": hinges()}, "give at least one"),
        ({"panels": flexible([MODE, MODE, MODE])}, "this model is impossible"),
        ({"panels": flexible([MODE | {"rotation": [-0.6, 4, 0]}])}, "this model is impossible"),
        ({"mount": ("Mount", {"frame": 3})}, "only 2 frames"),
        (
            {
                "mount": ("Mount", {"inputs": {"part": "panels_frames"}}),
                "more": hinges({}, inputs={"attitude": "mount"}),
            },
            "cannot stand on a moving part",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(modules, cause):
    table = mission(**{"body": ("Hub", HUB), "panels": hinges({}, {}), **modules})
    with pytest.raises(fswsim.InputError, match=cause):
        fswsim.Mission(table).check()
