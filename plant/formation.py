"""A spacecraft that flies near another."""

from fsw.maths import ZERO, Vector
from fsw.maths.earth.gravity import INERTIAL_Z, Geopotential
from fsw.maths.orbits.hill import from_hill, hill_axes, hill_frame
from plant.messages import OrbitState, RelativeState
from plant.orbit.motion import Orbit
from scheduler import Module, param, reads, writes


class DeputyOrbit(Orbit):
    """An `Orbit` that is given its chief's start, and its own place in that chief's Hill frame.

    From then on it is propagated on its own, in inertial axes.
    """

    offset: Vector = param("m", "In a straight line: radial, along the track and normal")
    drift: Vector = param("m/s", "The rates of those components", default=ZERO)
    gravity: Geopotential = param("", "For the roll of the Hill frame", default={})

    def setup(self) -> None:
        super().setup()
        r, v = self.state.position, self.state.velocity
        chief = hill_frame(r, v, self.gravity.acceleration(r, INERTIAL_Z))
        self.state.position, self.state.velocity = from_hill(chief, self.offset, self.drift)


class RelativeMotion(Module):
    """The deputy's true place in the chief's Hill frame, at every instant."""

    triggered = True

    station: Vector = param("m", "Where it should be", default=ZERO)
    chief: OrbitState = reads()
    deputy: OrbitState = reads()
    relative: RelativeState = writes()

    def step(self, t: float, dt: float) -> None:
        axes = hill_axes(self.chief.position, self.chief.velocity)
        self.relative.position = axes @ (self.deputy.position - self.chief.position)
        self.relative.error = self.relative.position - self.station
