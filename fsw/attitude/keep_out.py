"""Slews that keep an instrument away from the Sun."""

from math import atan2, cos, hypot, pi, radians, tau

from fsw.attitude.aiming import Aim, swing
from fsw.attitude.extrapolation import attitude_at, reference_at
from fsw.maths import ZERO, Quaternion, Vector, rotation
from fsw.messages import AttitudeEstimate, AttitudeReference, EnvironmentEstimate
from fsw.models.directions import check_direction
from scheduler import Event, Module, event, param, reads, state, writes


class SunKeepOut(Module):
    """Passes a goal on to `SlewToGoal`, by way of waypoints if the slew would cross a cone.

    The cone lies around the Sun, eclipsed or not. The first waypoint is a turn about the Sun line,
    which keeps the boresight's angle from it. The next, if needed, swings the boresight to its
    goal, which leaves only a roll. The body comes to rest at each, so the way is safe and not the
    shortest. A goal within the cone and its margin is moved to their edge, and a boresight that
    starts within leaves straight away from the Sun.

    The margin must cover the control error, and the way to brake if a goal changes in mid-slew.
    """

    boresight: Vector = param("", "The body axis to keep from the Sun", default=Vector(0, 0, 1))
    exclusion: float = param("rad", "Half the cone", gt=0, le=pi / 2)
    margin: float = param("rad", "Goals keep this much further off", default=radians(5), gt=0, le=1)

    goal: AttitudeReference = reads("The attitude that is wanted in the end")
    attitude: AttitudeEstimate = reads()
    expected: EnvironmentEstimate = reads("For the direction to the Sun")
    reference: AttitudeReference = writes("The goal or the next waypoint, as a step")
    detour: Event = event("A waypoint {value:.3g} rad away leads round the Sun")
    forbidden: Event = event("The goal is too near the Sun, and is held off", level="warning")

    detouring: bool = state("", "The reference is a waypoint")
    holding_off: bool = state("", "The goal was too near at the last step")

    def validate(self) -> None:
        check_direction(self.boresight, "boresight")

    def reset(self) -> None:
        self.detouring = self.holding_off = False

    def step(self, t: float, dt: float) -> None:
        q, reference = attitude_at(self.attitude, t), self.reference
        aim = self.allowed(reference_at(self.goal, t))
        if self.detouring and (q.conjugate() * reference.q).angle() > self.margin / 4:
            aim = Aim(reference.q, ZERO, ZERO)
        else:
            self.detouring = not self.is_clear(q, aim.q)
            if self.detouring:
                aim = Aim(self.waypoint(q, aim.q), ZERO, ZERO)
                self.detour.emit((q.conjugate() * aim.q).angle())
        reference.q = reference.target = aim.q
        reference.rate, reference.acceleration = aim.rate, aim.acceleration

    def from_sun(self, q: Quaternion) -> float:
        return q.rotate(self.boresight).angle_to(self.expected.sun)

    def allowed(self, goal: Aim) -> Aim:
        near = self.from_sun(goal.q) < self.exclusion + self.margin
        if near and not self.holding_off:
            self.forbidden.emit()
        self.holding_off = near
        return Aim(self.moved_out(goal.q), ZERO, ZERO) if near else goal

    def moved_out(self, q: Quaternion) -> Quaternion:
        """Turned straight away from the Sun, to the margin's edge."""
        away = swing(q.rotate(self.boresight), -self.expected.sun).unit()
        return rotation(away * (self.exclusion + self.margin - self.from_sun(q))) * q

    def is_clear(self, start: Quaternion, end: Quaternion) -> bool:
        """After a turn x about e, the boresight b has b . s = level + A cos x + B sin x."""
        limit, turn = self.exclusion + self.margin / 2, (end * start.conjugate()).rotation_vector()
        if min(self.from_sun(start), self.from_sun(end)) < limit:
            return False
        if turn.norm() == 0:
            return True
        e, b, s = turn.unit(), start.rotate(self.boresight.unit()), self.expected.sun
        level = (e @ b) * (e @ s)
        A, B = b @ s - level, e.cross(b) @ s
        return atan2(B, A) % tau > turn.norm() or level + hypot(A, B) < cos(limit)

    def waypoint(self, q: Quaternion, goal: Quaternion) -> Quaternion:
        if self.from_sun(q) < self.exclusion + self.margin / 2:
            return self.moved_out(q)
        here, there, s = q.rotate(self.boresight), goal.rotate(self.boresight), self.expected.sun
        swung = rotation(swing(here, there)) * q
        if self.is_clear(q, swung):
            return swung
        return rotation(s * atan2(s @ here.cross(there), s.cross(here) @ s.cross(there))) * q
