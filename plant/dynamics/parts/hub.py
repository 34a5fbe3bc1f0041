"""The body that carries moving parts."""

from collections.abc import Mapping

from fsw.maths import ZERO, Matrix, Vector
from plant.dynamics.body import RigidBody, felt_force, frame_rate_key
from plant.dynamics.parts.mechanics import (
    Body,
    Totals,
    both_loads,
    both_totals,
    central_inertia,
    fixed_at,
    load_of,
    no_totals,
    read_load,
    read_totals,
    totals_of,
)
from plant.messages import Coupling, Force, HubMotion, OrbitState, Weight
from scheduler import All, Module, param, reads, reads_all, state, writes


class Hub(RigidBody):
    """A rigid body that carries moving parts, with its translation and rotation coupled.

        A a + B w' = force        B^T a + D w' = torque

    Each term is the sum over the hub, its rotors and every `Coupling`. `inertia` and
    `centre_of_mass` are the hub's own. A `Force` acts at that point, and a `Torque` is about it.
    Gravity is uniform over the spacecraft, so a `Weight` moves no joint. The `Orbit` is that of
    the whole spacecraft's centre of mass, and the hub has whatever of its mass the parts do not.
    """

    mass: float | None = param(
        "kg", "The hub's own, with its rotors; the orbit's less the parts' if not given",
        default=None, gt=0,
    )  # fmt: skip
    frame_rate: float = frame_rate_key()

    parts: All[Coupling] = reads_all()
    forces: All[Force] = reads_all(held=True)
    weights: All[Weight] = reads_all("Those of the forces that it does not feel", held=True)
    orbit: OrbitState = reads("For the mass", optional=True, held=True)
    motion: HubMotion = writes()

    own_mass: float = state("kg", "Without an orbit")

    def setup(self) -> None:
        super().setup()
        self.own_mass = self.mass or 0.0

    def starting_inertia(self, modules: Mapping[str, Module]) -> Matrix:
        parts, masses = no_totals(), []
        for module in self.context.aboard(modules).values():
            if isinstance(coupling := getattr(module, "coupling", None), Coupling):
                parts = both_totals(parts, read_totals(coupling))
            if isinstance(orbit := getattr(module, "state", None), OrbitState):
                masses.append(orbit.mass)
        mass = masses[0] if masses else self.own_mass + parts.mass
        return whole_inertia(self.inertia, self.centre_of_mass, mass, parts)

    def itself(self) -> Body:
        mass = self.own_mass
        if self.orbit.valid:
            mass = self.orbit.mass
            for part in self.parts:
                mass -= part.mass
        return Body(mass, ZERO, self.inertia, fixed_at(self.centre_of_mass, self.state.rate))

    def derivatives(self, t: float) -> None:
        load = load_of(self.itself())
        for part in self.parts:
            load = both_loads(load, read_load(part))
        A, B, D, force, torque = load
        push = felt_force(self.forces, self.weights, self.state.q, self.frame_rate * t)
        force, torque = force + push, torque + self.centre_of_mass.cross(push)
        for rotors in self.rotors:
            D, torque = D + rotors.inertia, torque + rotors.torque
        for outside in self.torques:
            torque += outside.body
        A_inverse = A.inverse()
        C = B.T @ A_inverse
        w_dot = (D - C @ B).solve(torque - C @ force)
        self.q_dot = self.state.q.rate(self.state.rate)
        self.w_dot = self.state.acceleration = self.motion.angular_acceleration = w_dot
        self.motion.acceleration = A_inverse @ (force - B @ w_dot)

    def step(self, t: float, dt: float) -> None:
        self.state.q = self.state.q.unit()
        self.derivatives(t)
        whole, motion = totals_of(self.itself()), self.motion
        for part in self.parts:
            whole = both_totals(whole, read_totals(part))
        c, y = whole.moment / whole.mass, whole.linear / whole.mass
        momentum = whole.angular - c.cross(whole.linear)
        energy = whole.energy - 0.5 * (y @ whole.linear)
        for rotors in self.rotors:
            momentum, energy = momentum + rotors.momentum, energy + rotors.energy
        self.state.momentum, self.state.energy = self.state.q.rotate(momentum), energy
        motion.position, motion.velocity = -c, -y
        motion.mass, motion.inertia = whole.mass, central_inertia(whole)


def whole_inertia(inertia: Matrix, centre: Vector, mass: float, parts: Totals) -> Matrix:
    """Of a hub and its parts, about their centre of mass. `mass` is that of them all."""
    hub = Body(mass - parts.mass, ZERO, inertia, fixed_at(centre, ZERO))
    return central_inertia(both_totals(totals_of(hub), parts))
