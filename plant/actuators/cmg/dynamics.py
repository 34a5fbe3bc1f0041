"""Variable-speed CMGs by the complete equations (Schaub, Vadali and Junkins 1998).

Each unit's momentum is h = hs gs + ht gt + hg gg, along its spin, transverse and gimbal axes:

    hs = Js ws + Iw Om        ht = Jt wt        hg = Jg (wg + d_dot)

Those axes turn at w + d_dot gg, and the body feels -dh/dt.
"""

from collections.abc import Callable, Iterable, Mapping
from math import cos, inf, sin
from typing import Any, NamedTuple

import numpy as np

from fsw.maths import Matrix, Vector
from fsw.maths.columns import weighted_gram
from fsw.messages import CmgMotorCommand
from fsw.models.hardware.cluster import Axes, Cluster
from fsw.models.hardware.envelope import cmg_faces
from plant.actuators.capacity import aboard, slews_beyond
from plant.actuators.cmg.servo import IdealServo
from plant.actuators.drives import Friction, WheelLosses, either, quantised
from plant.messages import (
    AttitudeState,
    CmgAcceleration,
    CmgMotorState,
    CmgResponse,
    CmgState,
    Rotors,
)
from scheduler import Each, Module, each, param, rate_of, reads, state, writes
from scheduler.errors import keyed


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


class _Cmgs(WheelLosses):
    cluster: Cluster = param("", "The true axes and inertias", owns="cluster")
    gimbal_angle: Each[float] = param("rad", "At the start", per="cmgs", default=0.0)
    gimbal_rate: Each[float] = param("rad/s", "At the start", per="cmgs", default=0.0)
    wheel_speed: Each[float] = param("rad/s", "At the start", per="cmgs")
    gimbal_friction: Friction = param("", "Of each gimbal's bearing; none if not given", default={})
    gimbal_stuck: Each[bool] = param("", "A fault: it seizes", per="cmgs", default=False)
    wheel_failed: Each[bool] = param("", "A fault: it spins down", per="cmgs", default=False)

    attitude: AttitudeState = reads(held=True)
    cmg: CmgState = writes(topic="cmg")
    rotors: Rotors = writes()

    d_dot: Each[float] = rate_of("cmg.gimbal_angle", per="cmgs")
    kept_angle: Each[float] = state("rad", "At the last evaluation", per="cmgs")
    kept_cos: Each[float] = state("", "Of that angle", per="cmgs")
    kept_sin: Each[float] = state("", "Of that angle", per="cmgs")

    def setup(self) -> None:
        super().setup()
        self.cmg.gimbal_angle, self.cmg.gimbal_rate = self.gimbal_angle, self.gimbal_rate
        self.cmg.wheel_speed = self.wheel_speed
        self.kept_cos = self.kept_cos.filled(1.0)

    def advise(self, modules: Mapping[str, Module]) -> Iterable[str]:
        """The wheels are taken at their starting speeds, and every unit at its best angle."""
        J, speed = self.cluster, self.wheel_speed
        faces = cmg_faces(np.array(J.gimbal), np.array(J.Iw * speed))
        limits = [servo.limits.gimbal_rate for servo in aboard(self, modules, IdealServo)]
        stored = J.momentum(self.gimbal_angle, speed)
        return slews_beyond(self, modules, stored, faces, faces / max(limits, default=inf))

    def present_axes(self) -> Axes:
        """Sines are dear. A step starts at the angles of its instant, and parked gimbals stay."""
        if self.cmg.gimbal_angle != self.kept_angle:
            self.kept_angle = self.cmg.gimbal_angle
            self.kept_cos, self.kept_sin = each(cos, self.kept_angle), each(sin, self.kept_angle)
        return self.cluster.axes_at(self.kept_cos, self.kept_sin)

    def react(self, g: Axes, units: Motion, tau_s: Each[float], tau_g: Each[float]) -> None:
        self.rotors.torque = -(
            g.spin * tau_s + g.transverse * units.transverse + g.gimbal * tau_g
        ).sum()
        self.rotors.momentum, self.rotors.energy = units.momentum, units.energy


class ServoedCmgs(_Cmgs):
    """N variable-speed control moment gyros with imposed accelerations, as by `IdealServo`.

    The whole of each unit's inertia follows the body (Schaub, Vadali and Junkins 1998). The servos
    overcome any friction. Without a valid drive, the gimbals are braked and the wheels coast.

    The rotors are balanced, the gimbals are rigid and have no stops, and no motor's torque is
    limited.
    """

    driven_by = "drive"

    constant_speed: bool = param("", "The wheels need no commands, and take none", default=False)
    drive: CmgAcceleration = reads(
        "Without a valid one, the gimbals are braked and the wheels coast", held=True
    )
    response: CmgResponse = writes()

    d_ddot: Each[float] = rate_of("cmg.gimbal_rate", per="cmgs")
    Om_dot: Each[float] = rate_of("cmg.wheel_speed", per="cmgs")
    about_gimbals: Matrix = state("kg m^2", "The part of the inertia that does not turn with them")

    def setup(self) -> None:
        super().setup()
        self.about_gimbals = weighted_gram(self.cluster.gimbal, self.cluster.Jg)

    def derivatives(self, t: float) -> None:
        J, g = self.cluster, self.present_axes()
        self.d_dot = self.cmg.gimbal_rate
        self.respond()
        units = motion(J, g, self.attitude.rate, self.d_dot, self.cmg.wheel_speed)
        self.react(g, units, units.spin + J.Iw * self.Om_dot, units.gimbal + J.Jg * self.d_ddot)
        self.rotors.inertia = (
            weighted_gram(g.spin, J.Js) + weighted_gram(g.transverse, J.Jt) + self.about_gimbals
        )

    def respond(self) -> None:
        J, out, d_dot, Om = self.cluster, self.response, self.d_dot, self.cmg.wheel_speed
        out.gimbal_driven = each(_is_driven, self.drive.valid, self.gimbal_stuck)
        spun = self.drive.valid and (self.constant_speed or not self.drive.wheels_coast)
        out.wheel_driven = each(_is_driven, spun, self.wheel_failed)
        braking = self.stopping(d_dot)
        out.gimbal_friction = self.gimbal_friction.torque(d_dot, J.Jg * braking)
        out.wheel_friction = self.wheel_friction.torque(Om, J.Iw * self.stopping(Om))
        coasting = self.net_torque(Om.filled(0.0), self.wheel_failed, J.Iw, Om) / J.Iw
        driven = self.drive.wheel * (0.0 if self.constant_speed else 1.0)
        self.d_ddot = out.gimbal = each(either, out.gimbal_driven, self.drive.gimbal, -braking)
        self.Om_dot = out.wheel = each(either, out.wheel_driven, driven, coasting)


def _is_driven(powered: bool, faulty: bool) -> bool:
    return powered and not faulty


def _free_inertia(keys: Mapping[str, Any]) -> Matrix:
    """What motor-driven units leave out of their `Rotors.inertia`, at the starting angles."""
    with keyed("cluster"):
        J = Cluster(**keys.get("cluster", {}))
    g = J.axes(Each(np.resize(keys.get("gimbal_angle", 0.0), len(J.Iw)).tolist()))
    return weighted_gram(g.spin, J.Iw) + weighted_gram(g.gimbal, J.Jg)


class MotorDrivenCmgs(_Cmgs):
    """N variable-speed control moment gyros (VSCMG), driven by their motors' torques u_s and u_g.

        d/dt Iw (Om + ws) = u_s        d/dt Jg (wg + d_dot) = u_g - ws ht + wt hs

    These two momenta are the states, as their rates do not involve the body's acceleration.
    Without a valid command the motors are off. Friction and faults act through u_s and u_g, so a
    stuck gimbal yields a little, by `stopping_time` times the change in the body's rate.

    The rotors are balanced, and the gimbals are rigid and have no stops. The motors have no lag and
    no limit.
    """

    driven_by = "motors"

    gimbal_torque_step: float = param("N m", "Resolution of the motor", default=0.0, ge=0)
    wheel_torque_step: float = param("N m", "Resolution of the motor", default=0.0, ge=0)
    motors: CmgMotorCommand = reads("Without a valid one, the motors are off", held=True)

    wheel_momentum: Each[float] = state("N m s", per="cmgs")
    gimbal_momentum: Each[float] = state("N m s", per="cmgs")
    wheel_torque: Each[float] = rate_of("wheel_momentum", per="cmgs")
    gimbal_torque: Each[float] = rate_of("gimbal_momentum", per="cmgs")

    @classmethod
    def derived_truths(cls) -> Mapping[str, Callable[[Mapping[str, Any]], Any]]:
        return {"free_inertia": _free_inertia}

    def reset(self) -> None:
        J, g, w = self.cluster, self.present_axes(), self.attitude.rate
        self.wheel_momentum = J.Iw * (self.cmg.wheel_speed + g.spin @ w)
        self.gimbal_momentum = J.Jg * (self.cmg.gimbal_rate + g.gimbal @ w)

    def derivatives(self, t: float) -> None:
        J, g, w = self.cluster, self.present_axes(), self.attitude.rate
        on = 1.0 if self.motors.valid else 0.0
        u_s, u_g = on * self.motors.wheel_torque, on * self.motors.gimbal_torque
        self.cmg.gimbal_rate = self.d_dot = self.gimbal_momentum / J.Jg - g.gimbal @ w
        self.cmg.wheel_speed = self.wheel_momentum / J.Iw - g.spin @ w
        units = motion(J, g, w, self.d_dot, self.cmg.wheel_speed)
        if self.is_imperfect():
            u_s = each(quantised, u_s, self.wheel_torque_step)
            u_s = self.net_torque(u_s, self.wheel_failed, J.Iw, self.cmg.wheel_speed)
            u_g = self.on_gimbals(u_g, units.gimbal)
        self.wheel_torque, self.gimbal_torque = u_s, u_g - units.gimbal
        self.react(g, units, units.spin + u_s - J.Iw * self.d_dot * (g.transverse @ w), u_g)
        self.rotors.inertia = weighted_gram(g.spin, J.Js - J.Iw) + weighted_gram(g.transverse, J.Jt)

    def is_imperfect(self) -> bool:
        gimbal, wheel = self.gimbal_friction, self.wheel_friction
        friction = gimbal.coulomb + gimbal.viscous + wheel.coulomb + wheel.viscous
        steps = self.gimbal_torque_step + self.wheel_torque_step
        return friction + steps > 0 or (self.gimbal_stuck + self.wheel_failed).sum() > 0

    def on_gimbals(self, command: Each[float], gyroscopic: Each[float]) -> Each[float]:
        motor = each(quantised, command, self.gimbal_torque_step)
        holding = gyroscopic - self.cluster.Jg * self.stopping(self.d_dot)
        free = motor - self.gimbal_friction.torque(self.d_dot, motor - holding)
        return each(either, self.gimbal_stuck, holding, free)


class CmgMotors(Module):
    """The motor torques behind a servoed cluster's motion, and the work that they do.

        u_s = Iw (Om_dot + gs.w_dot + d_dot wt) + friction
        u_g = Jg (gg.w_dot + d_ddot) - (Js - Jt) ws wt - Iw Om wt + friction

    A motor that does not drive gives nothing. Kinetic energy changes by the work less the heat.
    """

    cluster: Cluster = param("", "The true axes and inertias", takes="cluster")
    attitude: AttitudeState = reads()
    cmg: CmgState = reads()
    response: CmgResponse = reads()
    motors: CmgMotorState = writes()
    power: float = rate_of("motors.work")
    loss: float = rate_of("motors.heat")

    def derivatives(self, t: float) -> None:
        J, g, moved = self.cluster, self.cluster.axes(self.cmg.gimbal_angle), self.response
        w, w_dot = self.attitude.rate, self.attitude.acceleration
        ws, wt, d_dot, Om = g.spin @ w, g.transverse @ w, self.cmg.gimbal_rate, self.cmg.wheel_speed
        on_wheel = J.Iw * (moved.wheel + g.spin @ w_dot + d_dot * wt)
        on_gimbal = (
            J.Jg * (g.gimbal @ w_dot + moved.gimbal) - (J.Js - J.Jt) * ws * wt - J.Iw * Om * wt
        )
        u_s = each(either, moved.wheel_driven, on_wheel + moved.wheel_friction, 0.0)
        u_g = each(either, moved.gimbal_driven, on_gimbal + moved.gimbal_friction, 0.0)
        self.motors.wheel_torque, self.motors.gimbal_torque = u_s, u_g
        self.power = self.motors.power = (u_g * d_dot + u_s * Om).sum()
        self.loss = ((u_g - on_gimbal) * d_dot + (u_s - on_wheel) * Om).sum()
