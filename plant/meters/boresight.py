"""The true angle from a body axis to a true target. No estimate and no reference enters it."""

from math import pi

from fsw.maths import Vector
from fsw.maths.linear import row_vector
from fsw.maths.rotation import from_axes
from fsw.messages import Pass, PassPhase
from fsw.models.directions import check_direction
from fsw.models.earth.shape import from_geodetic
from fsw.models.earth.sites import POSITION, Place, target_table
from plant.messages import AttitudeState, BoresightOffset, NadirOffset, OrbitState, SkyState
from scheduler import Array, Event, Module, event, param, reads, table, writes


class _Boresight(Module):
    boresight: Vector = param("", "The body axis that should point", default=Vector(0, 0, 1))
    attitude: AttitudeState = reads()
    offset: BoresightOffset = writes()

    def validate(self) -> None:
        check_direction(self.boresight, "boresight")

    def measure(self, sight: Vector) -> None:
        self.offset.angle = self.attitude.q.rotate(self.boresight).angle_to(sight)


class InertialPointingError(_Boresight):
    """The true angle from the boresight to a fixed direction, such as a star's.

    It does not see a turn about the boresight, and there is no aberration.
    """

    direction: Vector = param("", "Inertial")

    def validate(self) -> None:
        super().validate()
        check_direction(self.direction, "direction")

    def step(self, t: float, dt: float) -> None:
        self.measure(self.direction)


class NadirPointingError(_Boresight):
    """The true angle from the boresight to nadir, and from the orbit frame (LVLH).

    Nadir is geocentric. The orbit must be inertial, so this does not suit a three-body mission.
    """

    orbit: OrbitState = reads()
    offset: NadirOffset = writes()

    def step(self, t: float, dt: float) -> None:
        r, v = self.orbit.position, self.orbit.velocity
        self.measure(-r)
        orbit_frame = from_axes(-r, v.cross(r))
        self.offset.from_orbit_frame = (orbit_frame.conjugate() * self.attitude.q).angle()


class SunPointingError(_Boresight):
    """The true angle from the boresight to the Sun as seen from an Earth orbit, eclipsed or not.

    The direction is to the Sun's centre. It does not see a turn about the boresight.
    """

    orbit: OrbitState = reads()
    sky: SkyState = reads()

    def step(self, t: float, dt: float) -> None:
        self.measure(self.sky.sun_at(t) - self.orbit.position)


class _Ground(_Boresight):
    orbit: OrbitState = reads()
    sky: SkyState = reads()

    def measure_to(self, place: Vector, t: float) -> None:
        self.measure(self.sky.earth_at(t).rotate(place) - self.orbit.position)


class GroundPointingError(_Ground):
    """The true angle from the boresight to a place on the Earth, in view or not.

    The line of sight is straight: there is no refraction, light time or aberration.
    """

    latitude: float = param("rad", "Geodetic", ge=-pi / 2, le=pi / 2)
    longitude: float = param("rad", "East")
    altitude: float = param("m", "Above the WGS 84 ellipsoid", default=0.0)

    def step(self, t: float, dt: float) -> None:
        self.measure_to(from_geodetic(self.latitude, self.longitude, self.altitude), t)


class PassPointingError(_Ground):
    """`GroundPointingError` for the target of the pass that is open; withdrawn between passes.

    Of flight software's pass it takes only the row number, and looks the place up for itself.
    """

    targets: list[Place] = param("", "Where they really are, in the order of the `PassFinder`'s")
    next: Pass = reads("Only its phase and its target's number are used")
    unknown: Event = event("Its targets have no row {value:.0f}", level="failure")
    places: Array = table("", "Each target's position and zenith, Earth-fixed", dims=2)

    def setup(self) -> None:
        self.places = target_table(self.targets)

    def step(self, t: float, dt: float) -> None:
        if self.next.phase != PassPhase.OPEN:
            self.offset.withdraw()
        elif 1 <= self.next.target <= len(self.places):
            self.measure_to(row_vector(self.places, self.next.target - 1, POSITION), t)
        else:
            self.unknown.emit(float(self.next.target))
