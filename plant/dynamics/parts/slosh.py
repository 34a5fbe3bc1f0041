"""Propellant slosh, by its two mechanical analogues. `mechanics` has the legend."""

from collections.abc import Mapping
from typing import Any

from fsw.maths import UNROTATED, ZERO, Vector
from fsw.models.directions import check_direction
from plant.dynamics.parts import mechanics
from plant.dynamics.parts.base import Part
from plant.dynamics.parts.mechanics import Joint, Load, Pivot
from plant.messages import Coupling, PartFrames, PendulumState, SliderState
from scheduler import InputError, param, rate_of, state, writes


class _Slosh(Part):
    mass: float = param("kg", "That sloshes; constant, and apart from any tank's propellant", gt=0)
    at: Vector = param("m", "Its place of rest or its pivot, from the origin", default=ZERO)
    damping: float = param("N s/m", "Against its velocity in the hub", default=0.0, ge=0)

    relative: Vector = state("m/s^2", "The acceleration that its joints give it")

    @classmethod
    def counts(cls, values: Mapping[str, Any]) -> Mapping[str, int]:
        return {"frames": 1}

    def report(self, coupling: Coupling, frames: PartFrames, pivot: Pivot, stored: float) -> None:
        """What is needed only at an instant. `stored` is the energy in its spring."""
        body = mechanics.point_mass(self.mass, pivot)
        mechanics.write_totals(coupling, mechanics.totals_of(body, stored))
        a, w_dot, one = self.hub.acceleration, self.hub.angular_acceleration, frames.position
        frames.turn, frames.position = one.filled(UNROTATED), one.filled(pivot.p)
        frames.velocity, frames.rate = one.filled(pivot.v), one.filled(pivot.W)
        frames.acceleration = one.filled(a + w_dot.cross(pivot.p) + pivot.k + self.relative)
        frames.angular_acceleration = one.filled(w_dot)

    def unforced(self, pivot: Pivot, force: Vector) -> Vector:
        """The acceleration in the hub that a force would give the mass, if nothing held it."""
        carried = self.hub.acceleration + self.hub.angular_acceleration.cross(pivot.p) + pivot.k
        return force / self.mass - carried


class SpringSlosh(_Slosh):
    """A point mass on a rail, with a spring and a damper: lateral slosh of small amplitude.

        force along the rail = -stiffness displacement - damping rate

    Its frequency does not depend on the thrust. Take one for each lateral axis. It also serves as
    a tuned-mass or nutation damper.
    """

    axis: Vector = param("", "Of the rail, in body axes")
    stiffness: float = param("N/m", "Of the spring", ge=0)
    displacement: float = param("m", "At the start", default=0.0)
    rate: float = param("m/s", "At the start", default=0.0)

    motion: SliderState = writes()
    coupling: Coupling = writes()
    frames: PartFrames = writes("At the mass")

    u: float = rate_of("motion.displacement")
    u_dot: float = rate_of("motion.rate")
    loss: float = rate_of("motion.heat")
    z: Vector = state("", "The axis, made unit length")

    def validate(self) -> None:
        check_direction(self.axis, "axis")

    def setup(self) -> None:
        self.motion.displacement, self.motion.rate = self.displacement, self.rate
        self.z = self.axis.unit()

    def pivot(self) -> Pivot:
        place = mechanics.fixed_at(self.at + self.motion.displacement * self.z, self.attitude.rate)
        return mechanics.sliding(place, self.motion.rate * self.z)

    def effort(self) -> float:
        return -self.stiffness * self.motion.displacement - self.damping * self.motion.rate

    def derivatives(self, t: float) -> None:
        pivot, m, z, u = self.pivot(), self.mass, self.z, self.motion.rate
        body = mechanics.point_mass(m, pivot)
        rail = Joint(m * z, pivot.p.cross(m * z), m, self.effort() - m * (z @ pivot.k))
        mechanics.write_load(self.coupling, mechanics.freed(mechanics.load_of(body), rail))
        mechanics.write_masses(self.coupling, mechanics.totals_of(body))
        self.u, self.loss = u, self.damping * u * u

    def second_pass(self, t: float) -> None:
        self.u_dot = self.z @ self.unforced(self.pivot(), self.effort() * self.z)
        self.relative = self.u_dot * self.z

    def step(self, t: float, dt: float) -> None:
        self.derivatives(t)
        stored = 0.5 * self.stiffness * self.motion.displacement**2
        self.report(self.coupling, self.frames, self.pivot(), stored)


class PendulumSlosh(_Slosh):
    """A point mass on a massless rod with a ball joint: slosh under thrust, at any amplitude.

    Only the spacecraft's acceleration restores it, at about sqrt(acceleration / length). While
    coasting it drifts: there is no surface tension.
    """

    length: float = param("m", "Of the rod", gt=0)
    direction: Vector = param("", "At the start, from the pivot to the mass; body axes")
    direction_rate: Vector = param("1/s", "At the start, at right angles to it", default=ZERO)
    hangs: Vector = param(
        "", "From where `swing` is measured; the starting direction if not given", default=ZERO
    )

    motion: PendulumState = writes()
    coupling: Coupling = writes()
    frames: PartFrames = writes("At the mass")

    d_dot: Vector = rate_of("motion.direction")
    d_ddot: Vector = rate_of("motion.direction_rate")
    loss: float = rate_of("motion.heat")

    def validate(self) -> None:
        check_direction(self.direction, "direction")
        if abs(self.direction.unit() @ self.direction_rate) > 1e-3 * self.direction_rate.norm():
            cause = "must be at right angles to the direction, as the rod cannot stretch"
            raise InputError(cause, ("direction_rate",))

    def setup(self) -> None:
        self.motion.direction = self.direction.unit()
        self.motion.direction_rate = self.direction_rate

    def pivot(self) -> Pivot:
        d, d_dot, length = self.motion.direction, self.motion.direction_rate, self.length
        place = mechanics.fixed_at(self.at + length * d, self.attitude.rate)
        p, v, k, W, E = mechanics.sliding(place, length * d_dot)
        return Pivot(p, v, k - length * (d_dot @ d_dot) * d, W, E)

    def drag(self) -> Vector:
        return -self.damping * self.length * self.motion.direction_rate

    def derivatives(self, t: float) -> None:
        """The hub feels the mass only along the rod, and the damper across it."""
        pivot, m, d, drag = self.pivot(), self.mass, self.motion.direction, self.drag()
        arm, force = pivot.p.cross(d), -m * (d @ pivot.k) * d - drag
        A, B, D = (m * d).outer(d), (m * d).outer(arm), (m * arm).outer(arm)
        mechanics.write_load(self.coupling, Load(A, B, D, force, pivot.p.cross(force)))
        mechanics.write_masses(self.coupling, mechanics.totals_of(mechanics.point_mass(m, pivot)))
        self.d_dot = self.motion.direction_rate
        self.loss = -self.length * (drag @ self.d_dot)

    def second_pass(self, t: float) -> None:
        d, free = self.motion.direction, self.unforced(self.pivot(), self.drag())
        self.relative = free - (d @ free) * d
        self.d_ddot = self.relative / self.length - (self.d_dot @ self.d_dot) * d

    def step(self, t: float, dt: float) -> None:
        motion = self.motion
        d = motion.direction = motion.direction.unit()
        motion.direction_rate -= (d @ motion.direction_rate) * d
        motion.swing = d.angle_to(self.hangs if self.hangs.norm() > 0 else self.direction)
        self.derivatives(t)
        self.report(self.coupling, self.frames, self.pivot(), 0.0)
