"""Guidance that points at something."""

from fsw.maths import UNROTATED, Quaternion
from fsw.messages import AttitudeReference
from scheduler import Module, param, writes


class InertialPointing(Module):
    """Hold one attitude. A change of it in flight is a step, with no profile."""

    attitude: Quaternion = param(default=UNROTATED)
    reference: AttitudeReference = writes()

    def step(self, t: float, dt: float) -> None:
        self.reference.q = self.reference.target = self.attitude
