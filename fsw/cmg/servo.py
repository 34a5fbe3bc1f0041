"""From steering commands to motor torques, and from readings to stored momentum."""

from collections.abc import Iterable, Mapping

from fsw.maths.cluster import Cluster
from fsw.messages import AttitudeEstimate, CmgCommand, CmgMotorCommand, CmgReading, StoredMomentum
from scheduler import Module, param, reads, writes


class GimbalRateServo(Module):
    """Motor torques that track the commanded gimbal rates and wheel accelerations.

        u_g = Jg gain (d_dot_c - d_dot) - (Js - Jt) ws wt - Iw Om wt
        u_s = Iw (Om_dot_c + d_dot wt)

    These are the motor equations (Schaub, Vadali and Junkins 1998) less the body's acceleration.
    """

    cluster: Cluster = param()
    gain: float = param("1/s", "The rate error decays at this rate", gt=0)

    command: CmgCommand = reads()
    attitude: AttitudeEstimate = reads()
    cmg: CmgReading = reads()
    motors: CmgMotorCommand = writes()

    def advise(self, modules: Mapping[str, Module]) -> Iterable[str]:
        if self.gain * (self.context.period or 0.0) > 1:
            yield f"its step is too long for its gain; run it at {self.gain:g} Hz or more"

    def step(self, t: float, dt: float) -> None:
        J, g = self.cluster, self.cluster.axes(self.cmg.gimbal_angle)
        ws, wt = g.spin @ self.attitude.rate, g.transverse @ self.attitude.rate
        d_dot, Om = self.cmg.gimbal_rate, self.cmg.wheel_speed
        d_ddot = self.gain * (self.command.gimbal_rate - d_dot)
        self.motors.gimbal_torque = J.Jg * d_ddot - (J.Js - J.Jt) * ws * wt - J.Iw * Om * wt
        self.motors.wheel_torque = J.Iw * (self.command.wheel_acceleration + d_dot * wt)


class ClusterMomentum(Module):
    """The momentum that the cluster holds relative to the body: h = sum Iw Om gs + Jg d_dot gg."""

    cluster: Cluster = param()
    cmg: CmgReading = reads()
    stored: StoredMomentum = writes()

    def step(self, t: float, dt: float) -> None:
        J, g = self.cluster, self.cluster.axes(self.cmg.gimbal_angle)
        wheels, gimbals = J.Iw * self.cmg.wheel_speed, J.Jg * self.cmg.gimbal_rate
        self.stored.momentum = (g.spin * wheels + g.gimbal * gimbals).sum()
