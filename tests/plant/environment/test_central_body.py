from datetime import datetime, timedelta

import erfa
import numpy as np
import pytest

import fswsim
from fsw.maths import Quaternion, Vector
from fswsim import InputError
from plant.environment import places
from validation.earth import DAY, EPOCH, columns, mission, orbit

DE421 = places.Kernel(name="de421")
DAYS = 9575.0 + 69.184 / DAY  # from J2000 to EPOCH, in TT
TLE = """1 25544U 98067A   19343.69339541  .00001764  00000-0  38792-4 0  9991
2 25544  51.6439 211.2001 0007417  17.6667  85.6398 15.50103472202482"""
SKY = "Ephemeris", {"epoch": EPOCH}


def about(body, modules, duration=10, period=10, **record):
    return mission(duration, period, modules, **record).with_values({"central_body": body})


def at_start(flown):
    flight = flown.start()
    flight.advance(0)
    return flight


@pytest.mark.parametrize("gravity", ["PointMassGravity", "ZonalGravity", "HarmonicGravity"])
@pytest.mark.parametrize(
    ("body", "mu", "radius"),
    [("Moon", 4.9028e12, 1737.4e3), ("mars", 4.28284e13, 3396.19e3), ("sun", 1.32712e20, 6.957e8)],
)
def test_the_body_gives_its_gravity_size_and_shadow(body, mu, radius, gravity):
    modules = {
        "orbit": orbit(2 * radius, inclination=0),
        "sky": SKY,
        "gravity": (gravity, {"degree": 0} if gravity == "HarmonicGravity" else {}),
        "track": ("GroundTrack", {}),
    }
    flight = at_start(about(body, modules))
    assert flight["orbit"].velocity.norm() == pytest.approx(np.sqrt(mu / 2 / radius), rel=1e-5)
    assert flight["gravity"].inertial.norm() == pytest.approx(25 * mu / radius**2, rel=1e-3)
    assert flight.module("orbit").surface == pytest.approx(radius, rel=1e-3)
    assert flight["ground_track"].altitude == pytest.approx(radius, rel=3e-3)
    if body != "sun":
        night = -flight["sky"].sun.unit()
        for off_axis, lit in ((0.97, 0), (1.03, 1)):
            position = radius * (2.0 * night + off_axis * night.across().unit())
            modules["orbit"] = "Orbit", {"mass": 1, "position": position, "velocity": [0, 0, 0]}
            assert at_start(about(body, modules | {"l": ("Sunlight", {})}))["l"].lit == lit


def test_the_moon_keeps_its_face_to_the_earth(fly):
    """The librations reach 8 deg in longitude and 7 in latitude, and average out."""
    sky = fly(about("moon", {"sky": SKY}, 82 * DAY, DAY, sky="1 day"))["sky"]
    turns, moons = columns(sky, "earth"), columns(sky, "moon")
    seen = [
        Quaternion.of(q).unrotate(-Vector.of(m).unit()) for q, m in zip(turns, moons, strict=True)
    ]
    angles = np.degrees(np.arcsin(np.array(seen)[:, 1:]))
    assert np.abs(angles).max() < 8.2
    assert np.abs(angles.mean(axis=0)).max() < 0.4


def test_the_sun_crosses_the_equator_of_mars_at_its_equinox():
    """Mars year 38 began on 12 November 2024."""
    sky = at_start(about("mars", {"sky": ("Ephemeris", {"epoch": datetime(2024, 11, 12, 10)})}))[
        "sky"
    ]
    assert np.degrees(sky.sun.unit() @ sky.pole) == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize("kernel", [{}, {"name": "de421"}])
def test_about_the_sun_the_planets_carry_a_spacecraft_along_with_mars(kernel):
    days = DAYS + np.array([0, -0.01, 0.01, 200])
    start, before, after, end = places.places(4, "sun", days, DE421)
    state = {"mass": 1, "position": start, "velocity": (after - before) / (0.02 * DAY)}
    others = [name for name in places.PLANETS if name != "mars"]
    modules = {
        "orbit": ("Orbit", state),
        "sky": ("Ephemeris", {"epoch": EPOCH, "kernel": kernel}),
        "gravity": ("PointMassGravity", {"mu": 1.32712440041e20 + 4.28284e13}),
        "planets": ("PlanetGravity", {"planets": others}),
    }
    misses = []
    for enabled in (True, False):
        flight = (
            about("sun", modules, 200 * DAY, DAY).with_values({"planets.enabled": enabled}).start()
        )
        flight.advance(200 * DAY)
        misses.append((flight["orbit"].position - Vector.of(end)).norm())
    assert misses[0] < 40e3  # relativity is left out
    assert misses[1] > 5000e3


def test_about_the_moon_the_earth_and_the_sun_pull_as_de421_has_them():
    modules = {"orbit": orbit(2e7), "sky": SKY, "g": ("PointMassGravity", {})}
    flight = at_start(about("moon", modules | {"tides": ("ThirdBodyGravity", {})}))
    r, pull = np.array(flight["orbit"].position), 0
    for code, mu in ((399, 3.986004e14), (10, 1.327124e20)):
        (s,) = places.places(code, "moon", np.array([DAYS]), DE421)
        pull += 100 * mu * ((s - r) / np.linalg.norm(s - r) ** 3 - s / np.linalg.norm(s) ** 3)
    assert (flight["tides"].inertial - Vector.of(pull)).norm() < 2e-4 * np.linalg.norm(pull)


def test_the_moon_eclipses_the_sun_on_2_august_2027():
    state = {"mass": 1, "position": "[-4479.0, 4508.6, 2934.6] km", "velocity": [-5353, -5318, 0]}
    sky = "Ephemeris", {"epoch": datetime(2027, 8, 2, 10, 7)}
    flight = at_start(mission(5, 1, {"orbit": ("Orbit", state), "sky": sky, "l": ("Sunlight", {})}))
    assert flight["l"].lit == 0


def test_the_earth_eclipses_the_lunar_orbiter_on_31_december_2028(flown):
    light = flown("lunar-orbit")["sunlight"]
    hours = light.t / 3600 - 72
    assert light.lit[hours.between(16, 17.7)].max() < 0.5
    assert light.lit[hours.between(11, 13)].max() == 1


def test_the_report_draws_the_central_body(flown):
    assert "a sphere of radius 1737.4 km" in flown("lunar-orbit").report().read_text("utf-8")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"modules.air": {"type": "Atmosphere", "task": "main"}}, "holds only about the Earth"),
        ({"modules.b": {"type": "IgrfField", "task": "main"}}, "holds only about the Earth"),
        ({"modules.gps": {"type": "GnssReceiver", "task": "main"}}, "holds only about the Earth"),
        ({"sky.central_body": "mars"}, "sky.central_body: the mission's central_body is 'moon'"),
        ({"sky.earth_orientation": "text"}, "the central body is not the Earth"),
        ({"central_body": "venus"}, "central_body: .*'mars'"),
        ({"gravity.degree": 4}, "GRGM1200A is given here up to degree 3"),
        ({"sky.kernel": {"file": __file__}}, "sky.kernel: cannot read .* as a JPL kernel"),
        (
            {"sky.kernel.name": "de421", "epoch": "2060-01-01"},
            "holds from 1899-07-29 to 2053-10-09",
        ),
    ],
)
def test_what_does_not_suit_the_body_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        fswsim.load("lunar-orbit").with_values(values).start()


def test_a_tle_or_a_missing_gravity_is_refused_about_another_body():
    with pytest.raises(InputError, match=r"orbit\.tle: .* about the Earth"):
        about("mars", {"orbit": ("Orbit", {"mass": 1, "tle": TLE})}).start()
    with pytest.raises(InputError, match="no module gives its gravity"):
        about("mars", {"orbit": orbit()}).start()


def test_an_absent_extra_gives_its_command(monkeypatch):
    monkeypatch.setattr(places, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install jplephem skyfield-data"):
        fswsim.load("lunar-orbit").with_values({"sky.kernel.name": "de421"}).start()


def iers_rows(form):
    """Made-up values, about the leap second at the end of 2016."""
    for day in range(-4, 6):
        y, m, d = (datetime(2017, 1, 1) + timedelta(day)).timetuple()[:3]
        mjd, ut1 = 57754 + day, -0.4 - 0.001 * day + (day >= 0)
        pole = "I  0.100000 0.000026  0.300000 0.000025"
        yield {
            "finals": f"{y % 100:2}{m:2}{d:2} {mjd:8.2f} {pole}  I{ut1:10.7f} 0.0000088",
            "c04": f"{y} {m:3} {d:3}   0 {mjd:9.2f}  0.100000  0.300000 {ut1:.7f}  0.0 0.0",
        }[form]


@pytest.mark.parametrize("form", ["finals", "c04"])
def test_an_iers_file_turns_the_earth_as_erfa_does_across_a_leap_second(form):
    keys = {"epoch": datetime(2016, 12, 31), "earth_orientation": "\n".join(iers_rows(form))}
    flight = mission(2 * DAY, 3600, {"sky": ("Ephemeris", keys)}).start()
    flight.advance(1.5 * DAY)
    t = 1.5 * DAY + 1800
    tt, ut1 = 57753 + (t + 68.184) / DAY, (t - 0.399 - 0.001 * t / DAY) / DAY
    theirs = erfa.c2t06a(2400000.5, tt, 2457753.5, ut1, 0.1 * erfa.DAS2R, 0.3 * erfa.DAS2R)
    assert np.abs(np.array(flight["sky"].earth_at(t).matrix()).T - theirs).max() < 1e-8
    with pytest.raises(
        InputError, match="earth_orientation: it holds from 2016-12-28 to 2017-01-06"
    ):
        mission(9 * DAY, 3600, {"sky": ("Ephemeris", keys)}).start()


def test_flight_software_believes_in_the_central_bodys_gravity():
    engine = {"direction": [[0, 1, 0]], "thrust": 1, "specific_impulse": 200}
    band = {"lowest": "90 km", "highest": "110 km", "smoothing": 5}
    pair = {"chief": "fix", "deputy": "fix"}
    modules = {
        "orbit": orbit(1837e3),
        "gravity": ("PointMassGravity", {}),
        "body": ("RigidBody", {"inertia": 2}),
        "fix": ("IdealOrbitSensor", {}),
        "tracker": ("IdealAttitudeSensor", {}),
        "mass": ("IdealMassSensor", {}),
        "accelerometer": ("IdealAccelerometer", {}),
        "keeping": ("AltitudeKeeping", {"layout": engine, **band}),
        "relative": ("RelativeNavigation", {"inputs": pair}),
        "sky": SKY,
    }
    flight = about("moon", modules, period=1).start(compiled=False)
    flight.advance(10)
    assert not flight["keeping"].active
    assert flight.module("keeping").altitude == pytest.approx(1837e3 - 1738e3, abs=1e3)
    assert flight.module("relative").gravity.mu == pytest.approx(4.9028e12, rel=1e-4)
    assert flight.module("keeping").pole.angle_to(flight["sky"].pole) < 1e-5


def test_an_old_estimate_is_carried_on_under_the_central_bodys_gravity():
    """On a circle, nadir turns at the mean motion."""
    modules = {
        "orbit": orbit(1837e3),
        "gravity": ("PointMassGravity", {}),
        "fix": ("IdealOrbitSensor", {}),
        "nadir": ("NadirPointing", {}),
    }
    late = {"tasks.slow.period": 100, "fix.task": "slow"}
    flight = about("moon", modules, 30).with_values(late).start(compiled=False)
    flight.advance(30)
    reference, n = flight["nadir"], np.sqrt(4.9028e12 / 1837e3**3)
    assert reference.q.rotate(Vector(0, 0, -1)).angle_to(flight["orbit"].position) < 1e-5
    assert reference.rate.norm() == pytest.approx(n, rel=1e-3)
