"""How well a spinning spacecraft points."""

from fsw.maths import Vector
from fsw.models.directions import check_direction
from plant.messages import AttitudeState, SpinState
from scheduler import Module, param, reads, writes


class SpinMeter(Module):
    """The true pointing error, nutation and spin rate.

    Pointing is that of the whole angular momentum, with any rotors'. The angles mean nothing for a
    body at rest.
    """

    triggered = True

    target: Vector = param("", "Inertial")
    axis: Vector = param("", "Of the spin, in body axes", default=Vector(0, 0, 1))
    attitude: AttitudeState = reads()
    spin: SpinState = writes()

    def validate(self) -> None:
        check_direction(self.target, "target")
        check_direction(self.axis, "axis")

    def step(self, t: float, dt: float) -> None:
        momentum, axis = self.attitude.momentum, self.axis.unit()
        self.spin.pointing_error = momentum.angle_to(self.target)
        self.spin.rate = self.attitude.rate @ axis
        ahead = axis if self.spin.rate >= 0 else -axis
        self.spin.nutation = momentum.angle_to(self.attitude.q.rotate(ahead))
