"""Orbits as people state them: by elements, heights, a local time or a longitude."""

from datetime import datetime
from math import acos, cos, degrees, isclose, pi

from fsw.maths.linear import Vector
from fsw.models.directions import check_direction
from fsw.models.earth.almanac import EARTH_RATE
from fsw.models.earth.gravity import EARTH_MU, INERTIAL_Z, Geopotential
from fsw.models.earth.shape import EARTH_RADIUS
from fsw.models.earth.solar_time import MEAN_SUN_RATE, greenwich, hour_angle, mean_sun
from fsw.models.orbits.elements import Elements, from_elements, to_mean_anomaly, to_true_anomaly
from fsw.models.orbits.mean import apsides, from_mean, longitude_rate, nodal_rate, to_mean
from scheduler import Group, InputError, param
from scheduler.errors import keyed

# The keys of the elements that the plant takes from their owners.
CENTRAL_BODY = {name: name for name in ("mu", "radius", "gravity", "pole")}
_SIZES = "semi_major_axis", "altitude", "perigee_altitude", "longitude"
_RIVALS = (
    _SIZES,
    ("apogee_altitude", "eccentricity"),
    ("ascending_node", "ltan", "ltdn"),
    ("true_anomaly", "mean_anomaly", "longitude"),
)
_ZERO_BY_DEFAULT = "eccentricity", "ascending_node", "true_anomaly"
_ROUNDS = 8  # of a fixed-point iteration that gains a factor of about J2 each time


def is_earth(mu: float) -> bool:
    return isclose(mu, EARTH_MU, rel_tol=1e-3)


def equatorial_radius(radius: float | None, mu: float) -> float:
    if radius in (None, EARTH_RADIUS) and not is_earth(mu):
        cause = (
            "this key is missing: the central body is not the Earth, and its gravity has no size"
        )
        raise InputError(cause, ("radius",))
    return radius or EARTH_RADIUS


class StartingElements(Group):
    """An ellipse or a hyperbola, sized by its axis, its heights or a geostationary longitude.

    Osculating elements are referred to the inertial equator, and mean ones to that of `pole`.
    """

    semi_major_axis: float | None = param("m", "Negative for a hyperbola", default=None)
    altitude: float | None = param("m", "The mean radius less the equatorial radius", default=None)
    perigee_altitude: float | None = param("m", "Above the equatorial radius", default=None)
    apogee_altitude: float | None = param("m", "With `perigee_altitude`", default=None)
    longitude: float | None = param("rad", "East; makes the orbit geostationary", default=None)
    eccentricity: float = param("", "Above 1 for a hyperbola", default=0.0, ge=0)
    inclination: float | None = param(
        "rad", "Left out, it is sun-synchronous with a local time, and zero with a longitude",
        default=None, ge=0, le=pi,
    )  # fmt: skip
    ascending_node: float = param("rad", "Its right ascension (RAAN)", default=0.0)
    ltan: str | None = param(
        "", "Mean solar time at the ascending node (LTAN), as 10:30", default=None
    )
    ltdn: str | None = param("", "Mean solar time at the descending node (LTDN)", default=None)
    argument_of_perigee: float = param(
        "rad", "From the ascending node, along the motion", default=0.0
    )
    true_anomaly: float = param("rad", "From the perigee, at the start", default=0.0)
    mean_anomaly: float | None = param("rad", "In place of the true one", default=None)
    mean: bool | None = param(
        "", "Mean, not osculating; so by default with a height, a local time or a longitude",
        default=None,
    )  # fmt: skip
    node_offset: float = param("rad", "Added to the mean node, as in a constellation", default=0.0)
    phase_offset: float = param("rad", "Added to the mean anomaly of the mean orbit", default=0.0)
    mu: float = param("m^3/s^2", "That of the plant's gravity, or Earth's", default=EARTH_MU, gt=0)
    radius: float | None = param(
        "m", "Equatorial; that of the plant's gravity, or Earth's", default=None, gt=0
    )
    gravity: Geopotential | None = param(
        "", "For its harmonics; the plant's, or Earth's", default={}
    )
    pole: Vector = param(
        "", "The central body's axis; that of the `Ephemeris`, if any", default=INERTIAL_Z
    )

    def validate(self) -> None:
        for rivals in _RIVALS:
            if len(given := list(filter(self._has, rivals))) > 1:
                raise InputError(f"{given[0]} says this already; give one of them", (given[1],))
        if not any(map(self._has, _SIZES)):
            raise InputError(f"this key is missing; give one of {', '.join(_SIZES)}", _SIZES[:1])
        if self.inclination is None and self.longitude is None and not self.sun_synchronous:
            cause = "this key is missing; or give an ltan, for a sun-synchronous orbit"
            raise InputError(cause, ("inclination",))
        if self.apogee_altitude is not None and (
            self.perigee_altitude is None or self.perigee_altitude > self.apogee_altitude
        ):
            raise InputError("needs a perigee_altitude that is no higher", ("apogee_altitude",))
        check_direction(self.pole, "pole")
        a = self.semi_major_axis
        if self.eccentricity >= 1:
            self._validate_hyperbola()
        elif a is not None and a <= 0:
            cause = "must be greater than 0 m, unless the eccentricity is above 1"
            raise InputError(cause, ("semi_major_axis",))

    def _validate_hyperbola(self) -> None:
        e = self.eccentricity
        if e == 1 or (self.perigee_altitude is None and (self.semi_major_axis or 0) >= 0):
            other = "a hyperbola has more, with a perigee_altitude or a negative semi_major_axis"
            raise InputError(f"must be less than 1; {other}", ("eccentricity",))
        if self.mean or self.sun_synchronous:
            raise InputError("a hyperbola has no mean elements, and is never sun-synchronous")
        if 1 + e * cos(self.true_anomaly) <= 0:
            cause = f"must lie between the asymptotes, within {degrees(acos(-1 / e)):.6g} deg of 0"
            raise InputError(cause, ("true_anomaly",))

    def _has(self, key: str) -> bool:
        value = getattr(self, key)
        return bool(value) if key in _ZERO_BY_DEFAULT else value is not None

    @property
    def sun_synchronous(self) -> bool:
        timed = self.ltan is not None or self.ltdn is not None
        return timed and self.inclination is None and self.longitude is None

    @property
    def is_mean(self) -> bool:
        implied = self.semi_major_axis is None or self.sun_synchronous
        return self.eccentricity < 1 and (implied if self.mean is None else self.mean)

    def motion(self, epoch: datetime | None = None) -> tuple[Vector, Vector]:
        gravity, pole = self._gravity(), Vector.of(self.pole).unit()
        elements = self._placed(self._shaped(gravity), epoch)
        shifted = self.node_offset or self.phase_offset
        if not self.is_mean:
            r, v = from_elements(elements, self.mu)
            if not shifted:
                return r, v
            # Equal osculating elements at other phases have other periods, and would drift apart.
            pole = pole if gravity.degree >= 2 else INERTIAL_Z
            elements = to_mean(r, v, gravity, pole)
        a, e, i, node, perigee, anomaly = elements
        anomaly = to_true_anomaly(to_mean_anomaly(anomaly, e) + self.phase_offset, e)
        return from_mean(
            Elements(a, e, i, node + self.node_offset, perigee, anomaly), gravity, pole
        )

    def _gravity(self) -> Geopotential:
        """With this table's `mu`. Another body does not get the harmonics of the one given."""
        given = self.gravity or Geopotential()
        if not isclose(given.mu, self.mu, rel_tol=1e-3):
            return Geopotential(degree=0, mu=self.mu)
        keys = {name: getattr(given, name) for name in ("degree", "radius", "j2", "j4")}
        return Geopotential(mu=self.mu, **keys)

    def _shaped(self, gravity: Geopotential) -> Elements:
        """The size, the shape and the inclination, which depend on one another through J2."""
        a, e, i = self.semi_major_axis, self.eccentricity, self.inclination or 0.0
        if a is not None and a > 0 and not self.is_mean and not self.sun_synchronous:
            return Elements(a, e, i, 0.0, 0.0, 0.0)  # it may be meant to come down
        radius = equatorial_radius(self.radius, self.mu)
        low, high = self._apsides(radius)
        if low < radius:
            cause = f"the perigee is {(radius - low) / 1e3:.6g} km below the surface"
            raise InputError(cause, (next(filter(self._has, _SIZES)),))
        if e > 1:
            return Elements(low / (1 - e), e, i, 0.0, 0.0, 0.0)
        shape = Elements((low + high) / 2, (high - low) / (high + low), i, 0.0, 0.0, 0.0)
        for _ in range(_ROUNDS):
            if self.sun_synchronous:
                shape = shape._replace(inclination=self._sun_synchronous(shape, gravity))
            a, e = shape[:2]
            if self.longitude is not None:
                a *= (longitude_rate(shape, gravity) / EARTH_RATE) ** (2 / 3)
            elif self.semi_major_axis is None and self.is_mean:
                perigee, apogee = apsides(shape, gravity)
                if self.apogee_altitude is not None:
                    e = abs(e + ((high - apogee) - (low - perigee)) / (2 * a))
                a += (low + high - perigee - apogee) / 2 if self._has("altitude") else low - perigee
            shape = shape._replace(semi_major_axis=a, eccentricity=e)
        return shape

    def _apsides(self, radius: float) -> tuple[float, float]:
        """The radii of perigee and apogee that the keys ask for."""
        e = self.eccentricity
        if self.perigee_altitude is not None:
            low, high = radius + self.perigee_altitude, self.apogee_altitude
            return low, low * (1 + e) / (1 - e) if high is None else radius + high
        if self.altitude is not None:
            a = radius + self.altitude
        elif self.semi_major_axis is not None:
            a = self.semi_major_axis
        else:
            self._require_earth("longitude")
            a = (self.mu / EARTH_RATE**2) ** (1 / 3)
        return a * (1 - e), a * (1 + e)

    def _sun_synchronous(self, shape: Elements, gravity: Geopotential) -> float:
        """A better inclination, at which the node follows the mean Sun."""
        self._require_earth("ltdn" if self.ltan is None else "ltan")
        equatorial = nodal_rate(shape, gravity) / cos(shape.inclination)
        if abs(equatorial) < MEAN_SUN_RATE:
            share = f"{abs(equatorial) / MEAN_SUN_RATE:.0%}"
            cause = f"J2 turns the node at no more than {share} of the Sun's rate"
            raise InputError(
                f"there is no sun-synchronous orbit at this height: {cause}; "
                "come lower, or give an inclination",
                (next(filter(self._has, _SIZES)),),
            )
        return acos(MEAN_SUN_RATE / equatorial)

    def _placed(self, shape: Elements, epoch: datetime | None) -> Elements:
        """With the node, the perigee and the anomaly."""
        node, perigee, anomaly = self.ascending_node, self.argument_of_perigee, self.mean_anomaly
        for key, turn in ("ltan", 0.0), ("ltdn", pi):
            if self._has(key):
                with keyed(key):
                    node = hour_angle(getattr(self, key)) + turn
                node += mean_sun(self._dated(epoch, key))
        if self.longitude is not None:
            anomaly = greenwich(self._dated(epoch, "longitude")) + self.longitude - node - perigee
        a, e, i = shape[:3]
        true = self.true_anomaly if anomaly is None else to_true_anomaly(anomaly, e)
        return Elements(a, e, i, node, perigee, true)

    def _dated(self, epoch: datetime | None, key: str) -> datetime:
        self._require_earth(key)
        if epoch is None:
            cause = "this needs a date; give the mission one, as in epoch = 2026-03-20T12:00:00Z"
            raise InputError(cause, (key,))
        return epoch

    def _require_earth(self, key: str) -> None:
        if not is_earth(self.mu):
            cause = f"this holds only for the Earth, and mu is {self.mu:.6g} m^3/s^2"
            raise InputError(f"{cause}; give the size, inclination and ascending_node", (key,))
