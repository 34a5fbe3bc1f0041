"""A tank whose mass properties follow its propellant."""

from math import asin, inf, sin

from fsw.maths import IDENTITY, ZERO, Vector
from fsw.maths.linear import clipped
from fsw.models.directions import check_direction
from plant.actuators.thrusters.propellant import PropellantTank
from plant.dynamics.parts import mechanics
from plant.dynamics.parts.base import Part
from plant.messages import Coupling, PropellantFlow
from scheduler import All, InputError, param, reads_all, writes


class Tank(PropellantTank, Part):
    """A `PropellantTank` on a `Hub`: a sphere or a cylinder whose propellant turns with the hub.

    The propellant is spread evenly, or lies settled at the tank's bottom. It vanishes where it is,
    so there is no jet damping, and the `Orbit` misses the shift of the centre of mass within the
    body. The shell belongs to the hub.
    """

    at: Vector = param("m", "The tank's middle, from the origin", default=ZERO)
    radius: float = param("m", "Inside", gt=0)
    length: float = param("m", "Of a cylinder; a sphere if not given", default=0.0, ge=0)
    axis: Vector = param("", "From its bottom to its top; body axes", default=Vector(0, 0, 1))
    settled: bool = param("", "It fills the tank from the bottom up", default=False)
    capacity: float = param("kg", "When it is full; needed if settled", default=inf, gt=0)

    flows: All[PropellantFlow] = reads_all("Of the sets of thrusters that it feeds", held=True)
    coupling: Coupling = writes()

    def validate(self) -> None:
        check_direction(self.axis, "axis")
        if self.settled and self.capacity == inf:
            raise InputError("this key is missing: it gives the settled level", ("capacity",))
        if self.propellant > self.capacity:
            raise InputError(f"is more than the capacity of {self.capacity:g} kg", ("propellant",))

    def liquid(self, fill: float) -> tuple[float, float, float]:
        """Its centre's height over the middle; its axial inertia and axial variance for 1 kg."""
        R = self.radius
        if self.length > 0:
            h = fill * self.length
            return (h - self.length) / 2.0, R * R / 2.0, h * h / 12.0
        h = R * (1.0 + 2.0 * sin(asin(2.0 * fill - 1.0) / 3.0))  # of a spherical cap
        share = h / (3.0 * R - h)
        mean, square = share * (8.0 * R - 3.0 * h) / 4.0, 0.3 * share * h * (5.0 * R - 2.0 * h)
        return mean - R, share * (2.0 * R * R - 1.5 * R * h + 0.3 * h * h), square - mean * mean

    def derivatives(self, t: float) -> None:
        PropellantTank.derivatives(self, t)
        m, z = self.tank.propellant, self.axis.unit()
        fill = clipped(m / self.capacity, 0.0, 1.0) if self.settled else 1.0
        height, axial, variance = self.liquid(fill)
        transverse = axial / 2.0 + variance
        inertia = m * (transverse * IDENTITY + (axial - transverse) * z.outer(z))
        centre = mechanics.fixed_at(self.at + height * z, self.attitude.rate)
        body = mechanics.Body(m, ZERO, inertia, centre)
        mechanics.write_load(self.coupling, mechanics.load_of(body))
        mechanics.write_totals(self.coupling, mechanics.totals_of(body))

    def time_to_boundary(self) -> float:
        """It steps before the thrusters do, so it cannot tell at an instant when it will be dry."""
        if self.empty or self.change >= 0:
            return inf
        left = self.tank.propellant
        return max(-0.5 * left / self.change, 1e-9) if left > 0 else 0.0

    def step(self, t: float, dt: float) -> None:
        self.notice_empty()
        self.derivatives(t)
