"""Guidance that points at something."""

from datetime import datetime
from math import pi

from fsw.attitude.aiming import Aim, aim_at, aim_at_nadir, aim_at_sun, coasting, on_the_ground
from fsw.maths import UNROTATED, Quaternion, Vector
from fsw.messages import AttitudeReference, OrbitEstimate
from fsw.models.bodies import central_mu_key
from fsw.models.directions import check_direction
from fsw.models.earth.almanac import Almanac
from fsw.models.earth.shape import from_geodetic
from scheduler import InputError, Module, param, reads, state, writes


class InertialPointing(Module):
    """Hold one attitude. A change of it in flight is a step, with no profile.

    Put a `SlewToGoal` after it to limit the rate, and a `SunKeepOut` to avoid the Sun.
    """

    attitude: Quaternion = param("", "The one to hold, body to inertial", default=UNROTATED)
    reference: AttitudeReference = writes()

    def step(self, t: float, dt: float) -> None:
        self.reference.q = self.reference.target = self.attitude


class _Aiming(Module):
    boresight: Vector = param("", "The body axis to point", default=Vector(0, 0, 1))
    side: Vector = param(
        "", "The body axis that settles the turn about it", default=Vector(0, 1, 0)
    )
    reference: AttitudeReference = writes()

    def validate(self) -> None:
        check_direction(self.boresight, "boresight")
        if self.boresight.unit().cross(self.side).norm() <= 1e-6 * self.side.norm():
            raise InputError("give an axis that is not in line with the boresight", ("side",))

    def follow(self, aim: Aim) -> None:
        reference = self.reference
        flipped = (reference.q.conjugate() * aim.q).w < 0  # keeps the telemetry continuous
        reference.q = reference.target = -1.0 * aim.q if flipped else aim.q
        reference.rate, reference.acceleration = aim.rate, aim.acceleration


class DatedPointing(_Aiming):
    epoch: datetime = param("", "The time at t = 0", takes="epoch")
    almanac: Almanac = state()

    def setup(self) -> None:
        self.almanac.cover(self.epoch, self.context.duration)


class NadirPointing(_Aiming):
    """Point at the central body (nadir, LVLH), with the side axis opposite the orbit normal.

    With the default axes this is the orbit frame. The rate and acceleration are those of a Kepler
    orbit through the estimate.

    Nadir is geocentric, and there is no yaw steering. An older estimate is carried on under a
    point mass.
    """

    mu: float = central_mu_key()
    orbit: OrbitEstimate = reads()

    def step(self, t: float, dt: float) -> None:
        orbit = self.orbit
        spacecraft = coasting(orbit.position, orbit.velocity, t - orbit.time, self.mu)
        self.follow(aim_at_nadir(spacecraft, self.boresight, self.side))


class SunPointing(DatedPointing):
    """Point at the Sun, with the side axis to the north.

    It needs no orbit: the direction is that from the Earth's centre, 10 arcseconds off at most in
    a low orbit.
    """

    def step(self, t: float, dt: float) -> None:
        sun = self.almanac.sun(t)
        self.follow(aim_at_sun(sun, self.almanac.sun(t + 1.0) - sun, self.boresight, self.side))


class GroundPointing(DatedPointing):
    """Point at a place, in view or not, with the side axis opposite the orbit normal.

    The line of sight is straight, with no refraction, light time or aberration. It holds only about
    the Earth.
    """

    latitude: float = param("rad", "Geodetic", ge=-pi / 2, le=pi / 2)
    longitude: float = param("rad", "East")
    altitude: float = param("m", "Above the WGS 84 ellipsoid", default=0.0)
    orbit: OrbitEstimate = reads()

    def step(self, t: float, dt: float) -> None:
        spacecraft = coasting(self.orbit.position, self.orbit.velocity, t - self.orbit.time)
        place = from_geodetic(self.latitude, self.longitude, self.altitude)
        target = on_the_ground(place, self.almanac.earth(t))
        self.follow(aim_at(target, spacecraft, self.boresight, self.side))
