"""Gravity of the central body."""

from plant.messages import Force, OrbitState
from scheduler import Module, param, reads, writes

EARTH_MU = 3.986004418e14


class PointMassGravity(Module):
    """F = -mu m r / |r|^3."""

    mu: float = param("m^3/s^2", "Earth's if not given", default=EARTH_MU, gt=0)
    orbit: OrbitState = reads()
    force: Force = writes()

    def derivatives(self, t: float) -> None:
        r = self.orbit.position
        self.force.inertial = r * (-self.mu * self.orbit.mass / (r.norm() * (r @ r)))
