"""What every steering law shares, and the weighted pseudo-inverse."""

from math import exp, sqrt
from typing import NamedTuple

from fsw.maths import Vector
from fsw.maths.cluster import Axes, Cluster
from fsw.maths.columns import gram, reciprocal_condition, svd
from fsw.messages import AttitudeEstimate, CmgCommand, CmgReading, SteeringStatus, TorqueCommand
from scheduler import Each, Module, param, reads, writes


class Jacobians(NamedTuple):
    """C d_dot + D Om_dot is the rate of the cluster's momentum (Nanamori 2017, eq. 2.47)."""

    axes: Axes
    C: Each[Vector]
    D: Each[Vector]


def manipulability(transverse: Each[Vector]) -> float:
    return sqrt(max(gram(transverse).det(), 0.0))


class Steering(Module):
    """The ports of a steering law. The body receives minus the cluster's rate of momentum."""

    cluster: Cluster = param()
    demand: TorqueCommand = reads()
    attitude: AttitudeEstimate = reads()
    cmg: CmgReading = reads()
    command: CmgCommand = writes()
    status: SteeringStatus = writes()

    def jacobians(self) -> Jacobians:
        J, g = self.cluster, self.cluster.axes(self.cmg.gimbal_angle)
        spin_momentum = J.Iw * self.cmg.wheel_speed + J.Js * (g.spin @ self.attitude.rate)
        return Jacobians(g, g.transverse * spin_momentum, g.spin * J.Iw)

    def steer(self, now: Jacobians, d_dot: Each[float], Om_dot: Each[float]) -> None:
        self.command.gimbal_rate, self.command.wheel_acceleration = d_dot, Om_dot
        delivered = -(now.C * d_dot + now.D * Om_dot).sum()
        self.status.torque_error = (self.demand.torque - delivered).norm()
        self.status.manipulability = manipulability(now.axes.transverse)
        self.status.gimbal_conditioning = reciprocal_condition(svd(now.C).values)
        self.status.wheel_conditioning = reciprocal_condition(svd(now.D).values)


class WeightedSteering(Steering):
    """The weighted pseudo-inverse for variable-speed CMGs (Schaub, Vadali and Junkins 1998).

        y = (Wg C C' + Ws D D')^-1 T_r        d_dot = Wg C' y        Om_dot = Ws D' y

    Ws = wheel_weight exp(-fade m^2), so the wheels take over as the manipulability m falls.
    """

    gimbal_weight: float = param(default=1.0, gt=0)
    wheel_weight: float = param("", "At a singularity", default=1.0, gt=0)
    fade: float = param(default=0.0, ge=0)

    def step(self, t: float, dt: float) -> None:
        now = self.jacobians()
        Wg = self.gimbal_weight
        Ws = self.wheel_weight * exp(-self.fade * manipulability(now.axes.transverse) ** 2)
        y = (Wg * gram(now.C) + Ws * gram(now.D)).solve(-self.demand.torque)
        self.steer(now, Wg * (now.C @ y), Ws * (now.D @ y))
