"""Carrying an estimate or a reference on by its age, for a reader in a faster task."""

from fsw.attitude.aiming import Aim
from fsw.maths import Quaternion, rotation
from fsw.messages import AttitudeEstimate, AttitudeReference
from fsw.messages.attitude import is_slewing

HORIZON = 10.0  # s for which a measured rate, an acceleration or a slew is taken to go on


def attitude_at(estimate: AttitudeEstimate, t: float) -> Quaternion:
    age = min(t - estimate.time, HORIZON)
    return estimate.q * rotation(age * estimate.rate) if age > 0 else estimate.q


def reference_at(reference: AttitudeReference, t: float) -> Aim:
    """Beyond the horizon a slew stands still, and any other reference keeps its rate."""
    age, acceleration = t - reference.time, reference.acceleration
    if age <= 0:
        return Aim(reference.q, reference.rate, acceleration)
    span = min(age, HORIZON)
    rate = reference.rate + span * acceleration
    turn = span / 2 * (reference.rate + rate)
    if age > span:
        rate = (0.0 if is_slewing(reference.phase) else 1.0) * rate
        acceleration = 0.0 * acceleration
    return Aim(reference.q * rotation(turn + (age - span) * rate), rate, acceleration)
