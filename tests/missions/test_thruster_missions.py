from math import pi

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import fswsim
from benchmarks.fleet import fleet
from fsw.maths import Vector
from fswsim.analysis.formation import AlongTrackFormation
from scheduler.compiler.cache import _loaded
from validation.formation import BEST, CONTROL, DRIFT, T, case, first_orbit, theory

FORMATIONS = [
    f"formation-{name}" for name in ["drift", "case1", "case2", "case3", "case4", "keeping"]
]


@pytest.mark.parametrize(
    "name", ["spin-reorientation", "halo-keeping", "halo-transfer", *FORMATIONS]
)
def test_it_passes_its_checks(flown, name):
    run = flown(name)
    assert run.passed
    assert not len(run["events"].query("level == 'warning'"))


def test_the_spinner_ends_along_x_by_its_attitude_alone(flown):
    end = flown("spin-reorientation")["attitude"].iloc[-1]
    turn = Rotation.from_quat(end.filter(like="q_").to_numpy(float), scalar_first=True)
    assert turn.apply([0, 0, 1]) == approx([1, 0, 0], abs=1e-7)
    assert (end.rate_x, end.rate_y) == approx((0, 0), abs=1e-8)


def test_the_formation_holds_by_the_two_orbits_alone(flown):
    run = flown("formation-keeping")
    chief, deputy = run["chief.orbit"], run["deputy.orbit"]
    r, v = chief.filter(like="position").to_numpy(), chief.filter(like="velocity").to_numpy()
    along = np.cross(np.cross(r, v), r)
    station = r + 50 * along / np.linalg.norm(along, axis=1)[:, None]
    assert np.linalg.norm(deputy.filter(like="position") - station, axis=1).max() < 1e-3
    assert chief.t.iloc[-1] >= 10 * T
    assert deputy.mass.iloc[-1] < deputy.mass[0]


def test_more_spacecraft_compile_nothing_and_keep_to_themselves(flown):
    pair = flown("formation-keeping").manifest["mission"]
    before, ends = _loaded.cache_info().misses, []
    for count in 2, 10:
        flight = fleet(pair, count, 0.1).start()
        flight.finish()
        ends.append(flight["deputy0.orbit"].position)
    assert _loaded.cache_info().misses == before
    assert ends[0] == ends[1]
    assert flight["deputy4.navigation"].position.y == approx(54, abs=1e-3)


def test_relative_navigation_gives_the_rates_of_the_true_components(fly):
    values = {"duration": 600, "tasks.flight.period": 1, "record": {"*": True}}
    values |= {DRIFT: [0.01, -0.02, 0.03], "tasks.slow.period": 7}
    values["spacecraft.chief.modules.gnss.task"] = "slow"
    run = fly(fswsim.load("formation-case3").with_values(values))
    estimate, truth = run["deputy.navigation"], run["relative"].filter(like="position").to_numpy()
    assert np.abs(estimate.filter(like="position") - truth).max(axis=None) < 1e-5
    rates = estimate.filter(like="velocity").to_numpy()
    assert rates[0] == approx([0.01, -0.02, 0.03], abs=1e-11)
    assert np.abs(rates[1:-1] - (truth[2:] - truth[:-2]) / 2).max() < 1e-7


def test_the_closed_form_follows_a_starting_velocity_on_an_ellipse():
    model, velocity = theory(30, 0.005), Vector(2e-4, -1e-4, 0)
    values = {"shared.chief.eccentricity": model.e, "shared.gravity.j2": 0}
    still, moving = (
        first_orbit(case("drift", 1, values | {DRIFT: [*v]})) for v in (0 * velocity, velocity)
    )
    mean = np.linspace(0, 2 * pi, 1000)
    anomalies = mean + 2 * model.e * np.sin(mean)
    closed = 1e3 * np.array([model.position(v, velocity) - model.position(v) for v in anomalies])
    assert np.abs(closed - (moving - still)).max() < 5e-4 * np.abs(closed).max()


def test_the_least_motion_is_the_free_motion_from_the_best_start():
    gaps = [BEST.position(v, BEST.best_velocity()) - BEST.least_motion(v) for v in range(7)]
    assert np.abs(gaps).max() < 1e-3  # terms in alpha e; the motion itself is 35 mm


def test_a_negative_best_eccentricity_is_a_start_at_apogee():
    chief = {"semi_major_axis": 7e6, "inclination": pi / 2, "argument_of_perigee": 1.2}
    e = AlongTrackFormation(chief=chief, distance=50).best_eccentricity()
    assert e < 0
    values = {"inclination": "90 deg", "argument_of_perigee": f"{1.2 - pi} rad"}
    values |= {"true_anomaly": "180 deg", "eccentricity": -e}
    run = case("keeping", 1, {f"shared.chief.{key}": value for key, value in values.items()})
    assert run.metrics["greatest_error"] < 1e-3


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("formation-case4", {"shared.chief.true_anomaly": "20 deg"}, "perigee or apogee"),
        ("formation-case4", {"shared.chief.eccentricity": 0.05}, "of the order of J2"),
        ("halo-keeping", {"shared.system.point": "L4"}, "about L1, L2 or L3"),
        ("halo-keeping", {"shared.system.mass_ratio": 0.9}, "at most 0.5"),
        ("halo-keeping", {"shared.system.secondary_radius": 0}, "a point hides nothing"),
    ],
)
def test_bad_input_is_refused(name, values, message):
    with pytest.raises(fswsim.InputError, match=message):
        fswsim.load(name).with_values(values).start()


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("halo-keeping", {"tasks.main.period": "1.6 day"}, "too slow for its gains"),
        ("formation-keeping", {f"{CONTROL}.control_weight": 1e-9}, "too slow for its gains"),
        ("halo-keeping", {"force.fixed_axes": False}, "without a valid attitude"),
    ],
)
def test_a_loop_that_cannot_work_draws_a_warning(fly, name, values, message):
    run = fly(fswsim.load(name).with_values(values | {"duration": "1 s"}))
    assert run["events"].text.str.contains(message).sum() == 1


def test_a_halo_with_an_empty_tank_is_lost(fly):
    run = fly(fswsim.load("halo-keeping").with_values({"tank.propellant": "0.1 kg"}))
    assert not run.passed
    assert run.metrics["greatest_error"] > 1e7
