"""Variable-speed CMGs by the complete equations (Schaub, Vadali and Junkins 1998).

Each unit's momentum is h = hs gs + ht gt + hg gg, along its spin, transverse and gimbal axes:

    hs = Js ws + Iw Om        ht = Jt wt        hg = Jg (wg + d_dot)

Those axes turn at w + d_dot gg, and the body feels -dh/dt.
"""

from typing import NamedTuple

from fsw.maths import Vector
from fsw.maths.cluster import Axes, Cluster
from fsw.maths.columns import weighted_gram
from fsw.messages import CmgMotorCommand
from plant.messages import AttitudeState, CmgAcceleration, CmgMotorState, CmgState, Rotors
from scheduler import Each, Module, param, rate_of, reads, state, writes


class Motion(NamedTuple):
    """The units' momentum and energy, and dh/dt along each axis with every acceleration zero."""

    momentum: Vector
    energy: float
    spin: Each[float]
    transverse: Each[float]
    gimbal: Each[float]


def motion(units: Cluster, g: Axes, w: Vector, d_dot: Each[float], Om: Each[float]) -> Motion:
    ws, wt, turn = g.spin @ w, g.transverse @ w, g.gimbal @ w + d_dot
    hs, ht, hg = units.Js * ws + units.Iw * Om, units.Jt * wt, units.Jg * turn
    return Motion(
        (g.spin * hs + g.transverse * ht + g.gimbal * hg).sum(),
        0.5 * (hs * ws + units.Iw * Om * (Om + ws) + ht * wt + hg * turn).sum(),
        units.Js * d_dot * wt + wt * hg - turn * ht,
        -units.Jt * d_dot * ws + turn * hs - ws * hg,
        ws * ht - wt * hs,
    )


class _Cmgs(Module):
    cluster: Cluster = param()
    gimbal_angle: Each[float] = param("rad", "At the start", per="cmgs", default=0.0)
    gimbal_rate: Each[float] = param("rad/s", "At the start", per="cmgs", default=0.0)
    wheel_speed: Each[float] = param("rad/s", "At the start", per="cmgs")

    attitude: AttitudeState = reads(held=True)
    cmg: CmgState = writes(topic="cmg")
    rotors: Rotors = writes()

    d_dot: Each[float] = rate_of("cmg.gimbal_angle", per="cmgs")

    def setup(self) -> None:
        self.cmg.gimbal_angle, self.cmg.gimbal_rate = self.gimbal_angle, self.gimbal_rate
        self.cmg.wheel_speed = self.wheel_speed

    def react(self, g: Axes, units: Motion, tau_s: Each[float], tau_g: Each[float]) -> None:
        self.rotors.torque = -(
            g.spin * tau_s + g.transverse * units.transverse + g.gimbal * tau_g
        ).sum()
        self.rotors.momentum, self.rotors.energy = units.momentum, units.energy


class ServoedCmgs(_Cmgs):
    """N variable-speed CMGs whose gimbal and wheel accelerations are imposed, as by `IdealServo`.

    The whole of each unit's inertia follows the body (Schaub, Vadali and Junkins 1998).
    """

    drive: CmgAcceleration = reads(held=True)

    d_ddot: Each[float] = rate_of("cmg.gimbal_rate", per="cmgs")
    Om_dot: Each[float] = rate_of("cmg.wheel_speed", per="cmgs")

    def derivatives(self, t: float) -> None:
        J, g = self.cluster, self.cluster.axes(self.cmg.gimbal_angle)
        self.d_dot = self.cmg.gimbal_rate
        self.d_ddot, self.Om_dot = self.drive.gimbal, self.drive.wheel
        units = motion(J, g, self.attitude.rate, self.d_dot, self.cmg.wheel_speed)
        self.react(g, units, units.spin + J.Iw * self.Om_dot, units.gimbal + J.Jg * self.d_ddot)
        self.rotors.inertia = (
            weighted_gram(g.spin, J.Js)
            + weighted_gram(g.transverse, J.Jt)
            + weighted_gram(g.gimbal, J.Jg)
        )


class MotorDrivenCmgs(_Cmgs):
    """N variable-speed CMGs driven by their motors' torques u_s and u_g.

        d/dt Iw (Om + ws) = u_s        d/dt Jg (wg + d_dot) = u_g - ws ht + wt hs

    These two momenta are the states, as their rates do not involve the body's acceleration.
    Without a valid command the motors are off.
    """

    motors: CmgMotorCommand = reads(held=True)

    wheel_momentum: Each[float] = state("N m s", per="cmgs")
    gimbal_momentum: Each[float] = state("N m s", per="cmgs")
    wheel_torque: Each[float] = rate_of("wheel_momentum", per="cmgs")
    gimbal_torque: Each[float] = rate_of("gimbal_momentum", per="cmgs")

    def reset(self) -> None:
        J, g, w = self.cluster, self.cluster.axes(self.cmg.gimbal_angle), self.attitude.rate
        self.wheel_momentum = J.Iw * (self.cmg.wheel_speed + g.spin @ w)
        self.gimbal_momentum = J.Jg * (self.cmg.gimbal_rate + g.gimbal @ w)

    def derivatives(self, t: float) -> None:
        J, g, w = self.cluster, self.cluster.axes(self.cmg.gimbal_angle), self.attitude.rate
        on = 1.0 if self.motors.valid else 0.0
        u_s, u_g = on * self.motors.wheel_torque, on * self.motors.gimbal_torque
        self.cmg.gimbal_rate = self.d_dot = self.gimbal_momentum / J.Jg - g.gimbal @ w
        self.cmg.wheel_speed = self.wheel_momentum / J.Iw - g.spin @ w
        units = motion(J, g, w, self.d_dot, self.cmg.wheel_speed)
        self.wheel_torque, self.gimbal_torque = u_s, u_g - units.gimbal
        self.react(g, units, units.spin + u_s - J.Iw * self.d_dot * (g.transverse @ w), u_g)
        self.rotors.inertia = weighted_gram(g.spin, J.Js - J.Iw) + weighted_gram(g.transverse, J.Jt)


class CmgMotors(Module):
    """The motor torques behind a servoed cluster's motion, and the work that they do.

    u_s = Iw (Om_dot + gs.w_dot + d_dot wt)
    u_g = Jg (gg.w_dot + d_ddot) - (Js - Jt) ws wt - Iw Om wt
    """

    cluster: Cluster = param()
    attitude: AttitudeState = reads()
    cmg: CmgState = reads()
    drive: CmgAcceleration = reads(held=True)
    motors: CmgMotorState = writes()
    power: float = rate_of("motors.work")

    def derivatives(self, t: float) -> None:
        J, g = self.cluster, self.cluster.axes(self.cmg.gimbal_angle)
        w, w_dot = self.attitude.rate, self.attitude.acceleration
        ws, wt, d_dot, Om = g.spin @ w, g.transverse @ w, self.cmg.gimbal_rate, self.cmg.wheel_speed
        u_s = J.Iw * (self.drive.wheel + g.spin @ w_dot + d_dot * wt)
        u_g = (
            J.Jg * (g.gimbal @ w_dot + self.drive.gimbal) - (J.Js - J.Jt) * ws * wt - J.Iw * Om * wt
        )
        self.motors.wheel_torque, self.motors.gimbal_torque = u_s, u_g
        self.power = self.motors.power = (u_g * d_dot + u_s * Om).sum()
