"""Translation of the centre of mass."""

from datetime import datetime
from math import pi

from fsw.maths import ZERO, Vector
from fsw.maths.earth.gravity import EARTH_MU
from fsw.maths.earth.shape import EARTH_RADIUS
from fsw.maths.elements import Elements, from_elements
from plant.messages import Force, MassFlow, OrbitState
from plant.orbit.tle import from_tle
from scheduler import (
    All,
    Event,
    Group,
    InputError,
    Module,
    event,
    param,
    rate_of,
    reads_all,
    writes,
)


class StartingElements(Group):
    """Osculating elements of an ellipse, referred to the inertial equator."""

    semi_major_axis: float = param("m", gt=0)
    eccentricity: float = param(default=0.0, ge=0, lt=1)
    inclination: float = param("rad", ge=0, le=pi)
    ascending_node: float = param("rad", "Its right ascension", default=0.0)
    argument_of_perigee: float = param("rad", default=0.0)
    true_anomaly: float = param("rad", default=0.0)
    mu: float = param("m^3/s^2", "Earth's if not given", default=EARTH_MU, gt=0)

    def motion(self) -> tuple[Vector, Vector]:
        return from_elements(Elements(*(getattr(self, name) for name in Elements._fields)), self.mu)


class Orbit(Module):
    """Newton's second law under every `Force`, gravity among them: m dv/dt = sum F.

    It starts from `position` and `velocity`, from `elements`, or from a `tle`, which SGP4 carries
    to the epoch. Reaching the surface ends the run.
    """

    mass: float = param("kg", gt=0)
    position: Vector | None = param("m", "At the start, inertial", default=None)
    velocity: Vector | None = param("m/s", "At the start, inertial", default=None)
    elements: StartingElements | None = param("", "At the start", default=None)
    tle: str | None = param("", "Two lines, with or without a title", default=None)
    epoch: datetime | None = param("", "The time at t = 0; the TLE's if not given", default=None)
    surface: float = param("m", "The central body's radius", default=EARTH_RADIUS, ge=0)

    forces: All[Force] = reads_all(held=True)
    outflows: All[MassFlow] = reads_all(held=True)
    state: OrbitState = writes(topic="orbit")
    impact: Event = event("The spacecraft reached the surface at {value:.4g} m/s", level="end")

    r_dot: Vector = rate_of("state.position")
    v_dot: Vector = rate_of("state.velocity")
    m_dot: float = rate_of("state.mass")

    def setup(self) -> None:
        starts = "position", "velocity", "elements", "tle"
        given = [name for name in starts if getattr(self, name) is not None]
        if self.position is not None and self.velocity is not None and len(given) == 2:
            position, velocity = Vector.of(self.position), Vector.of(self.velocity)
        elif self.elements is not None and len(given) == 1:
            position, velocity = self.elements.motion()
        elif self.tle is not None and len(given) == 1:
            position, velocity, self.epoch = from_tle(self.tle, self.epoch)
        else:
            ways = "give one start: position and velocity, or elements, or tle"
            raise InputError(f"{ways}; this has {' and '.join(given) or 'none'}")
        if (radius := position.norm()) < self.surface:
            where = f"{radius / 1e3:.6g} km from the centre, and the surface is at"
            cause = f"the start is below the surface: {where} {self.surface / 1e3:.6g} km"
            raise InputError(cause, (given[0],))
        self.state.position, self.state.velocity, self.state.mass = position, velocity, self.mass

    def derivatives(self, t: float) -> None:
        total = ZERO
        for force in self.forces:
            total += force.inertial
        self.r_dot, self.v_dot = self.state.velocity, total / self.state.mass
        self.m_dot = 0.0
        for outflow in self.outflows:
            self.m_dot -= outflow.rate

    def step(self, t: float, dt: float) -> None:
        if self.state.position @ self.state.position < self.surface * self.surface:
            self.impact.emit(self.state.velocity.norm())
