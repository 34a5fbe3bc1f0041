"""Attitude error and feedback."""

from collections.abc import Iterable, Mapping
from math import inf

import numpy as np

from fsw.attitude.extrapolation import HORIZON, attitude_at, reference_at
from fsw.maths import IDENTITY, ZERO, Matrix, Vector
from fsw.messages import (
    AttitudeError,
    AttitudeEstimate,
    AttitudeReference,
    Saturation,
    StoredMomentum,
    TorqueCommand,
)
from fsw.messages.attitude import is_slewing
from fsw.models.attitude_distance import Measure, distance
from fsw.models.hardware.inertia import check_inertia
from scheduler import All, InputError, Module, param, reads, reads_all, state, writes

NOTHING = 0.0 * IDENTITY


class TrackingError(Module):
    """Compare the estimate with the reference, the short way round.

        e = 2 vec(conj(q_ref) q), with the scalar part not negative

    The distance to the target is its rotation angle, or the sum of the differences in roll, pitch
    and yaw (Nanamori 2017), which loses its meaning near a pitch of 90 degrees.

    An estimate or a reference from a slower task is first carried on by its age.
    """

    measure: Measure = param("", "Of the distance to the target", default=Measure.ANGLE)
    attitude: AttitudeEstimate = reads()
    reference: AttitudeReference = reads()
    error: AttitudeError = writes()

    def step(self, t: float, dt: float) -> None:
        q, reference, error = self.attitude.q, self.reference, self.error
        q_ref, rate, acceleration = reference.q, reference.rate, reference.acceleration
        target = reference.target
        if min(self.attitude.time_ns, reference.time_ns) < self.header.now_ns:
            q = attitude_at(self.attitude, t)
            q_ref, rate, acceleration = reference_at(reference, t)
            if reference.time < t and not is_slewing(reference.phase):
                target = target * reference.q.conjugate() * q_ref
        offset = (q_ref.conjugate() * q).shortest()
        error.attitude, error.angle = 2.0 * offset.vector, offset.angle()
        error.reference_rate = offset.unrotate(rate)
        error.reference_acceleration = offset.unrotate(acceleration)
        error.rate = self.attitude.rate - error.reference_rate
        error.to_target = distance(q, target, self.measure)


class QuaternionFeedback(Module):
    """Quaternion PD or PID attitude control for an ADCS (Wie, Weiss and Arapostathis 1989).

        T = -Kp e - Kd (w - w_ref) - Ki integral(e)

    With `feed_forward` it adds I dw_ref/dt + w x (I w + h), h being the stored momentum.

    With `max_rate`, the first term is scaled down so that a large error is closed at that rate,
    about one axis. With `max_torque`, so is the whole command to that length.

    Against windup, the integral may only shrink while either limit acts, or while the actuators
    are saturated or their allocation is suspended. So kd max_rate must exceed any steady
    disturbance. The integral is kept over a suspension of up to 10 s.

    The gains are constant, and the law takes the body to be rigid. For flexible modes, put a
    `NotchFilter` or a `LowPassFilter` on the command.
    """

    kp: Matrix = param("N m/rad", "On the attitude error: one gain, one for each axis, or a matrix")
    kd: Matrix = param("N m s/rad", "On the rate error, in the same forms")
    ki: Matrix = param(
        "N m/(rad s)", "On the integral of the attitude error, in the same forms", default=NOTHING
    )
    integral_limit: float = param("N m", "The most that the integral may add", default=inf, gt=0)
    max_rate: float = param("rad/s", "At which an error is closed", default=inf, gt=0)
    max_torque: float = param("N m", "The greatest length of the command", default=inf, gt=0)
    feed_forward: bool = param(
        "", "Add the reference's inertial torque and the gyroscopic one", default=False
    )
    inertia: Matrix = param("kg m^2", "Needed for the feed-forward", default=NOTHING)

    error: AttitudeError = reads()
    stored: StoredMomentum = reads("For the feed-forward", optional=True)
    command: TorqueCommand = writes()

    integral: Vector = state("N m")
    actuators: All[Saturation] = reads_all("Those that it drives, a step late", held=True)

    def validate(self) -> None:
        if self.max_rate < inf and self.kd.det() == 0:
            raise InputError("must act on all three axes for max_rate to hold", ("kd",))
        if self.inertia != NOTHING:
            check_inertia(self.inertia)
        elif self.feed_forward:
            raise InputError("this key is missing: the feed-forward needs it", ("inertia",))

    def advise(self, modules: Mapping[str, Module]) -> Iterable[str]:
        """The rate error decays at kd / I, by any inertia that a module aboard was given."""
        aboard = self.context.aboard(modules).values()
        for inertia in (getattr(module, "inertia", None) for module in aboard):
            if isinstance(inertia, Matrix) and inertia != NOTHING:
                rate = np.abs(np.linalg.eigvals(np.array(inertia.inverse() @ self.kd))).max()
                if rate * (self.context.period or 0.0) > 1:
                    yield f"its step is too long for its kd; run it at {rate:.3g} Hz or more"
                return

    def step(self, t: float, dt: float) -> None:
        if self.header.starting and t - self.command.time > HORIZON + dt:
            self.integral = ZERO
        error, limited = self.error, False
        spring = self.kp @ error.attitude
        if self.max_rate < inf:
            closing = self.kd.solve(spring)
            spring = self.kd @ closing.at_most(self.max_rate)
            limited = closing.norm() > self.max_rate
        torque = -spring - self.kd @ error.rate - self.integral
        if self.feed_forward:
            w = error.rate + error.reference_rate
            momentum = self.inertia @ w + self.stored.momentum
            torque += self.inertia @ error.reference_acceleration + w.cross(momentum)
        self.command.torque = torque.at_most(self.max_torque)
        integral = (self.integral + self.ki @ error.attitude * dt).at_most(self.integral_limit)
        growing = integral @ integral > self.integral @ self.integral
        if not (growing and (limited or torque.norm() > self.max_torque or self.is_saturated())):
            self.integral = integral

    def is_saturated(self) -> bool:
        """Some actuators are at a limit, or all that ever spoke have been suspended."""
        spoke, running = False, False
        for actuators in self.actuators:
            if actuators.valid and actuators.limited:
                return True
            spoke |= actuators.written
            running |= actuators.valid
        return spoke and not running
