"""Guidance laws: the attitude that follows a moving direction, with its rate and acceleration.

Each takes two body axes. The boresight lies on the aim, and the side axis as near as it can to a
second direction.
"""

from typing import NamedTuple

from fsw.maths import ZERO, Matrix, Quaternion, Vector
from fsw.maths.rotation import from_axes, from_matrix
from fsw.models.earth.almanac import EARTH_RATE
from fsw.models.earth.gravity import EARTH_MU, INERTIAL_Z


class Kinematics(NamedTuple):
    """An inertial vector with its first two derivatives."""

    value: Vector
    rate: Vector
    acceleration: Vector


class Aim(NamedTuple):
    """An attitude, with its rate and acceleration in its own axes."""

    q: Quaternion
    rate: Vector
    acceleration: Vector


def coasting(position: Vector, velocity: Vector, age: float, mu: float = EARTH_MU) -> Kinematics:
    """A spacecraft's position under a point mass, up to some seconds after a state."""
    gravity = position * (-mu / position.norm() ** 3)
    return Kinematics(
        position + age * (velocity + age / 2 * gravity), velocity + age * gravity, gravity
    )


def on_the_ground(fixed: Vector, earth: Quaternion) -> Kinematics:
    """An Earth-fixed position, given the turn from Earth-fixed to inertial axes."""
    spin, position = earth.rotate(EARTH_RATE * INERTIAL_Z), earth.rotate(fixed)
    return Kinematics(position, spin.cross(position), spin.cross(spin.cross(position)))


def swing(start: Vector, end: Vector) -> Vector:
    """The least turn from one direction to another, as its axis times its angle."""
    return swing_axis(start.unit(), end.unit()) * start.angle_to(end)


def swing_axis(start: Vector, end: Vector) -> Vector:
    """That of the least turn from one unit vector to another."""
    axis = start.cross(end)
    if axis.norm() < 1e-12:  # in line: any axis across will do
        axis = start.cross(Vector(1, 0, 0) if abs(start.x) < 0.5 else Vector(0, 1, 0))
    return axis.unit()


def sight_of(target: Kinematics, spacecraft: Kinematics) -> Kinematics:
    """The line from a spacecraft to a target."""
    return Kinematics(
        target.value - spacecraft.value,
        target.rate - spacecraft.rate,
        target.acceleration - spacecraft.acceleration,
    )


def aim_at(target: Kinematics, spacecraft: Kinematics, boresight: Vector, side: Vector) -> Aim:
    """At a position, with the side axis opposite the orbit normal."""
    antinormal = Kinematics(spacecraft.rate.cross(spacecraft.value), ZERO, ZERO)
    return aim(sight_of(target, spacecraft), antinormal, boresight, side)


def aim_at_nadir(spacecraft: Kinematics, boresight: Vector, side: Vector) -> Aim:
    """At the Earth's centre. With z as the boresight and y as the side, this is the orbit frame."""
    return aim_at(Kinematics(ZERO, ZERO, ZERO), spacecraft, boresight, side)


def aim_at_sun(sun: Vector, velocity: Vector, boresight: Vector, side: Vector) -> Aim:
    """At the Sun, with the side axis to the north, which is never in line with it."""
    return aim(Kinematics(sun, velocity, ZERO), Kinematics(INERTIAL_Z, ZERO, ZERO), boresight, side)


def aim(first: Kinematics, second: Kinematics, boresight: Vector, side: Vector) -> Aim:
    """Along one direction and towards another. A frame turns at half the sum of e x de/dt."""
    z, x = _unit(first), _unit(_cross(second, first))
    y = _cross(z, x)
    rate, acceleration = ZERO, ZERO
    for axis in (x, y, z):
        rate += 0.5 * axis.value.cross(axis.rate)
        acceleration += 0.5 * axis.value.cross(axis.acceleration)
    q = from_matrix(Matrix(x.value, y.value, z.value).T) * from_axes(boresight, side).conjugate()
    return Aim(q, q.unrotate(rate), q.unrotate(acceleration))


def _cross(a: Kinematics, b: Kinematics) -> Kinematics:
    return Kinematics(
        a.value.cross(b.value),
        a.rate.cross(b.value) + a.value.cross(b.rate),
        a.acceleration.cross(b.value) + 2.0 * a.rate.cross(b.rate) + a.value.cross(b.acceleration),
    )


def _unit(a: Kinematics) -> Kinematics:
    length, e = a.value.norm(), a.value.unit()
    growth = e @ a.rate
    rate = (a.rate - growth * e) / length
    speeding = rate @ a.rate + e @ a.acceleration
    return Kinematics(e, rate, (a.acceleration - 2.0 * growth * rate - speeding * e) / length)
