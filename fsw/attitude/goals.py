"""Guidance between goals that are chosen in flight."""

from math import radians

from fsw.attitude.slews import SlewProfile, progress
from fsw.maths import ZERO, Vector, rotation
from fsw.messages import AttitudeEstimate, AttitudeReference
from scheduler import Module, param, reads, state, writes


class RateDamping(Module):
    """Ask for rest wherever the body is, so that only the controller's rate term acts."""

    attitude: AttitudeEstimate = reads()
    reference: AttitudeReference = writes()

    def step(self, t: float, dt: float) -> None:
        self.reference.q = self.reference.target = self.attitude.q


class SlewToGoal(Module):
    """Follow a moving goal. Whenever that jumps, close the gap about one axis, by a slew profile.

        q = q_goal rotation((angle flown - whole angle) axis)

    The first slew starts from the estimated attitude.
    """

    profile: SlewProfile = param()
    jump: float = param("rad", "A smaller one is passed on as it is", default=radians(0.5), gt=0)

    goal: AttitudeReference = reads()
    attitude: AttitudeEstimate = reads()
    reference: AttitudeReference = writes()

    gap: Vector = state("rad", "From the reference to the goal, when the slew began")
    began: float = state("s")
    goal_rate: Vector = state("rad/s", "At the last step")

    def step(self, t: float, dt: float) -> None:
        goal, reference = self.goal, self.reference
        expected = reference.target * rotation(self.goal_rate * dt)
        if self.header.starting or (expected.conjugate() * goal.q).angle() > self.jump:
            start = reference.q * rotation(reference.rate * dt)
            start = self.attitude.q if self.header.starting else start
            self.gap, self.began = (start.conjugate() * goal.q).rotation_vector(), t
        whole = self.gap.norm()
        axis = self.gap / whole if whole > 0 else ZERO
        now = progress(self.profile.timing(whole), t - self.began)
        behind = rotation((now.angle - whole) * axis)
        carried, own = behind.unrotate(goal.rate), now.rate * axis
        reference.q, reference.rate = goal.q * behind, carried + own
        reference.acceleration = (
            behind.unrotate(goal.acceleration) + now.acceleration * axis + carried.cross(own)
        )
        reference.target, reference.phase, self.goal_rate = goal.q, now.phase, goal.rate
