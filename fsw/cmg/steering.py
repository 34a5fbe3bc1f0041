"""What every steering law shares, and the weighted pseudo-inverse."""

from math import exp, sqrt
from typing import NamedTuple

from fsw.maths import Vector
from fsw.maths.columns import Svd, gram, reciprocal_condition, solve_gram, svd_pair
from fsw.messages import (
    AttitudeEstimate,
    CmgCommand,
    CmgHealth,
    CmgReading,
    Saturation,
    SteeringStatus,
    TorqueCommand,
)
from fsw.models.hardware.cluster import Axes, Cluster
from scheduler import Each, InputError, Module, each, param, reads, writes

RATE_TOLERANCE = 0.01  # rad/s; a gimbal that misses its command by less is taken to follow it


class Jacobians(NamedTuple):
    """C d_dot + D Om_dot is the rate of the cluster's momentum (Nanamori 2017, eq. 2.47)."""

    axes: Axes
    C: Each[Vector]
    D: Each[Vector]


def manipulability(transverse: Each[Vector]) -> float:
    return sqrt(max(gram(transverse).det(), 0.0))


class Steering(Module):
    """The ports of a steering law. The body receives minus the cluster's rate of momentum.

    An actuator that `health` rules out has a column of zeros, and is commanded to rest. The
    cluster counts as saturated while the law gives less than half of the demand, or a gimbal has
    missed its last command by a tenth of the fastest one, as it does at a servo's limit.
    """

    cluster: Cluster = param("", "The axes and inertias that flight software believes in")
    demand: TorqueCommand = reads()
    attitude: AttitudeEstimate = reads("Its rate adds to each unit's spin momentum")
    cmg: CmgReading = reads()
    health: CmgHealth = reads(optional=True)
    command: CmgCommand = writes()
    status: SteeringStatus = writes()
    saturation: Saturation = writes()

    def validate(self) -> None:
        first = self.cluster.gimbal[0]
        if all(first.cross(axis).norm() < 1e-6 for axis in self.cluster.gimbal):
            cause = "cannot span three axes: no unit gives torque along the one gimbal axis of all"
            raise InputError(cause, ("cluster",))

    def usable_gimbals(self) -> Each[float]:
        """1 for each that may be used, else 0."""
        return each(usable, self.health.gimbal_usable, self.health.valid)

    def usable_wheels(self) -> Each[float]:
        return each(usable, self.health.wheel_usable, self.health.valid)

    def jacobians(self) -> Jacobians:
        J, g = self.cluster, self.cluster.axes(self.cmg.gimbal_angle)
        spin_momentum = J.Iw * self.cmg.wheel_speed + J.Js * (g.spin @ self.attitude.rate)
        C = g.transverse * (spin_momentum * self.usable_gimbals())
        return Jacobians(g, C, g.spin * (J.Iw * self.usable_wheels()))

    def steer(self, now: Jacobians, d_dot: Each[float], Om_dot: Each[float]) -> None:
        self.report_conditioning(now)
        self.command_rates(now, d_dot, Om_dot)

    def report_conditioning(self, now: Jacobians) -> Svd:
        """Of C and D. Returns `svd(C)`, for a law that needs it."""
        gimbals, wheels = svd_pair(now.C, now.D)
        self.status.gimbal_conditioning = reciprocal_condition(gimbals.values)
        self.status.wheel_conditioning = reciprocal_condition(wheels.values)
        return gimbals

    def command_rates(self, now: Jacobians, d_dot: Each[float], Om_dot: Each[float]) -> None:
        asked = self.command.gimbal_rate
        missed = max(abs(asked - self.cmg.gimbal_rate) * self.usable_gimbals())
        self.command.gimbal_rate = d_dot * self.usable_gimbals()
        self.command.wheel_acceleration = Om_dot * self.usable_wheels()
        delivered = -(now.C * d_dot + now.D * Om_dot).sum()
        self.status.torque_error = (self.demand.torque - delivered).norm()
        lagging = missed > max(RATE_TOLERANCE, 0.1 * max(abs(asked)))
        self.saturation.limited = (
            lagging or self.status.torque_error > self.demand.torque.norm() / 2
        )
        self.status.manipulability = self.manipulability(now)

    def manipulability(self, now: Jacobians) -> float:
        """Of the units that are whole."""
        return manipulability(now.axes.transverse * (self.usable_gimbals() * self.usable_wheels()))


def usable(healthy: bool, known: bool) -> float:
    """An actuator is used unless a valid message says otherwise."""
    return 1.0 if healthy or not known else 0.0


class WeightedSteering(Steering):
    """The weighted pseudo-inverse for variable-speed CMGs (Schaub, Vadali and Junkins 1998).

        y = (Wg C C' + Ws D D')^-1 T_r        d_dot = Wg C' y        Om_dot = Ws D' y

    Ws = wheel_weight exp(-fade m^2), so the wheels take over as the manipulability m falls.

    Nothing draws the wheels back to their nominal speed, and limits are left to the servo. The
    gimbals' own inertia is neglected.
    """

    gimbal_weight: float = param(
        "", "Wg; only its ratio to the wheels' weight matters", default=1.0, gt=0
    )
    wheel_weight: float = param("", "At a singularity", default=1.0, gt=0)
    fade: float = param(
        "", "How fast the wheels' weight falls as m rises; 0 keeps it constant", default=0.0, ge=0
    )

    def step(self, t: float, dt: float) -> None:
        now = self.jacobians()
        Wg = self.gimbal_weight
        Ws = self.wheel_weight * exp(-self.fade * self.manipulability(now) ** 2)
        y = solve_gram(Wg * gram(now.C) + Ws * gram(now.D), -self.demand.torque)
        self.steer(now, Wg * (now.C @ y), Ws * (now.D @ y))
