"""Burns that are planned on board: a Lambert transfer, and keeping an altitude against drag."""

from datetime import datetime
from math import expm1, pi, sqrt, tau

from fsw.maths import ZERO, Vector
from fsw.models.bodies import CENTRAL_FIELD, CentralBody, central_body_key
from fsw.models.directions import check_direction
from fsw.models.earth.gravity import INERTIAL_Z, Geopotential
from fsw.models.earth.solar_time import pole_of_date
from fsw.models.orbits.elements import to_elements
from fsw.models.orbits.lambert import lambert
from fsw.models.orbits.mean import apsides, to_mean
from fsw.thrusters.closed_loop import BurnExecutive
from scheduler import Event, InputError, event, param, state

_CORRECTIONS = 8  # of the aim point, for the harmonics
_HALF_TURN = 0.02  # rad; this near it, a small offset from the plane would take a great burn
_NOTABLE_MISS = 100.0  # m


class _Planner(BurnExecutive):
    model: Geopotential = param(
        "", "The gravity that it believes in; the central body's if not given", default={},
        takes=CENTRAL_FIELD, may_differ=True,
    )  # fmt: skip
    epoch: datetime | None = param(
        "", "For the Earth's pole; without one, the inertial z axis", default=None,
        takes="stated_epoch",
    )  # fmt: skip
    central_body: CentralBody = central_body_key()
    body_pole: Vector = param(
        "", "The axis of a central body other than the Earth; that of the `Ephemeris`, if any",
        default=INERTIAL_Z, takes="pole", may_differ=True,
    )  # fmt: skip

    pole: Vector = state()

    def setup(self) -> None:
        super().setup()
        check_direction(self.body_pole, "body_pole")
        if self.central_body == CentralBody.EARTH:
            self.pole = INERTIAL_Z if self.epoch is None else pole_of_date(self.epoch)
        else:
            self.pole = self.body_pole.unit()

    def centre(self, at: float, t: float, delta_v: Vector, in_hill_axes: bool) -> None:
        """Book a burn with its middle at a time, or as near to that as it still can be."""
        self.book(max(at - self.duration(delta_v.norm()) / 2, t), delta_v, in_hill_axes)


class LambertTransfer(_Planner):
    """Leave at one time to be at a position at another, and there take on a velocity.

    Lambert's problem is solved from the orbit estimate, twice the `notice` ahead of the departure.
    The aim is then corrected until the arc arrives under the `model`'s harmonics. Each burn is
    centred on its time and flown as by `ClosedLoopBurns`; it should be short beside the orbit.
    There is no correction on the way. A transfer of half a turn stays in its plane.
    """

    depart: float = param("s", "The middle of the first burn", ge=0)
    arrive: float = param("s", "When to be at `position`", gt=0)
    position: Vector = param("m", "Inertial")
    velocity: Vector | None = param(
        "m/s", "Inertial; without it there is no second burn", default=None
    )
    revolutions: int = param("", "Whole turns on the way", default=0, ge=0)

    planned: Event = event("The transfer starts with {value:.6g} m/s")
    misses: Event = event("The planned arc misses by {value:.4g} m", level="warning")
    unreachable: Event = event(
        "No transfer is flown: in the {value:.6g} s there are, no arc stays above the surface",
        level="warning",
    )

    final: Vector = state("m/s", "The velocity to take on")
    begun: bool = state("", "The first burn has been planned")
    stops: bool = state("", "The second is still to be planned")

    def validate(self) -> None:
        if self.arrive <= self.depart:
            raise InputError(f"must be later than depart, at {self.depart:.9g} s", ("arrive",))
        if self.position.norm() < self.model.radius:
            raise InputError("this is below the surface", ("position",))

    def setup(self) -> None:
        super().setup()
        self.final = ZERO if self.velocity is None else Vector.of(self.velocity)
        self.stops = self.velocity is not None

    def plan(self, t: float, dt: float) -> None:
        ahead = t + 2.0 * self.notice + dt
        if not self.begun and ahead > self.depart:
            self.begun = True
            self.leave(t)
        elif self.stops and self.done == 1 and ahead > self.arrive:
            self.stops = False
            self.centre(self.arrive, t, self.final - self.predicted(self.arrive)[1], False)

    def predicted(self, at: float) -> tuple[Vector, Vector]:
        orbit = self.orbit
        return self.model.propagate(orbit.position, orbit.velocity, self.pole, at - orbit.time)

    def leave(self, t: float) -> None:
        at = max(self.depart, t)
        r, v = self.predicted(at)
        span, aim, normal = self.arrive - at, self.position, r.cross(v).unit()
        departure, miss = v, ZERO
        for _ in range(_CORRECTIONS):
            aim -= miss
            if r.angle_to(self.position) > pi - _HALF_TURN:
                aim -= (aim @ normal) * normal
            arc = lambert(r, v, aim, span, self.model.mu, self.revolutions)
            if not arc.exists or self.is_underground(r, arc.departure, aim):
                self.unreachable.emit(span)
                return
            departure = arc.departure
            miss = self.model.propagate(r, departure, self.pole, span)[0] - self.position
        self.planned.emit((departure - v).norm())
        if miss.norm() > _NOTABLE_MISS:
            self.misses.emit(miss.norm())
        self.centre(at, t, departure - v, False)

    def is_underground(self, r: Vector, v: Vector, end: Vector) -> bool:
        """Whether the arc passes a perigee that is below the surface."""
        a, e, _, _, _, anomaly = to_elements(r, v, self.model.mu)
        swept = r.angle_to(end) if r.cross(end) @ r.cross(v) > 0 else tau - r.angle_to(end)
        passes = self.revolutions > 0 or anomaly + swept > tau
        return passes and a * (1.0 - e) < self.model.radius


class AltitudeKeeping(_Planner):
    """Station-keeping against drag: hold the mean altitude of a near-circular orbit in a band.

    Near the bottom it raises the orbit to near the top, by two equal burns along the track and
    half an orbit apart, which leave the eccentricity as it was:

        dv = n dh / 4 each,  with n the mean motion

    The altitude is that of the mean orbit under the `model`, smoothed against the noise of the
    estimate. The burns are flown as by `ClosedLoopBurns`. It never lowers the orbit.
    """

    lowest: float = param("m", "The mean altitude to stay above", gt=0)
    highest: float = param("m", "The mean altitude to stay below", gt=0)
    margin: float = param(
        "", "The share of the band that is kept clear at each end", default=0.1, ge=0, lt=0.5
    )
    smoothing: float = param("s", "The time constant of the altitude's filter", default=600.0, gt=0)

    raising: Event = event("The mean altitude is down to {value:.0f} m, and is raised")

    altitude: float = state("m", "Mean, and smoothed")
    watched: float = state("s", "For how long it has been smoothed since the last burn")
    second: float = state("s", "The middle of the second burn, or zero if none is to come")
    done_before: int = state("", "Burns flown before this pair")

    def validate(self) -> None:
        if self.highest <= self.lowest:
            raise InputError("must be above lowest", ("highest",))

    def plan(self, t: float, dt: float) -> None:
        if self.second and self.done > self.done_before:
            self.centre(self.second, t, self.wanted, True)
            self.second = 0.0
            return
        mean = to_mean(self.orbit.position, self.orbit.velocity, self.model, self.pole)
        low, high = apsides(mean, self.model)
        self.watched += dt
        gain = max(dt / self.watched, -expm1(-dt / self.smoothing))  # a plain mean at first
        self.altitude += gain * ((low + high) / 2 - self.model.radius - self.altitude)
        clear = self.margin * (self.highest - self.lowest)
        self.second = 0.0
        if self.watched >= self.smoothing and self.altitude < self.lowest + clear:
            self.raising.emit(self.altitude)
            n = sqrt(self.model.mu / mean.semi_major_axis**3)
            delta_v = n * (self.highest - clear - self.altitude) / 4
            self.book(t + self.notice, Vector(0.0, delta_v, 0.0), True)
            self.second = self.due + self.expected / 2 + pi / n
            self.done_before, self.watched = self.done, 0.0
