"""Translation of the centre of mass."""

from fsw.maths import ZERO, Vector
from plant.messages import Force, MassFlow, OrbitState
from scheduler import All, Module, param, rate_of, reads_all, writes


class Orbit(Module):
    """Newton's second law under every `Force`, gravity among them: m dv/dt = sum F."""

    mass: float = param("kg", gt=0)
    position: Vector = param("m", "At the start, inertial")
    velocity: Vector = param("m/s", "At the start, inertial")

    forces: All[Force] = reads_all(held=True)
    outflows: All[MassFlow] = reads_all(held=True)
    state: OrbitState = writes(topic="orbit")

    r_dot: Vector = rate_of("state.position")
    v_dot: Vector = rate_of("state.velocity")
    m_dot: float = rate_of("state.mass")

    def setup(self) -> None:
        self.state.position, self.state.velocity = self.position, self.velocity
        self.state.mass = self.mass

    def derivatives(self, t: float) -> None:
        total = ZERO
        for force in self.forces:
            total += force.inertial
        self.r_dot, self.v_dot = self.state.velocity, total / self.state.mass
        self.m_dot = 0.0
        for outflow in self.outflows:
            self.m_dot -= outflow.rate
