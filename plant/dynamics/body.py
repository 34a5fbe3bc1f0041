"""Rotation of the spacecraft."""

from collections.abc import Mapping
from typing import Any, Literal

from fsw.maths import UNROTATED, ZERO, Matrix, Quaternion, Vector, rotation
from fsw.maths.rotation import from_axes
from fsw.models.earth.start import START_TAKES, OrbitStart
from fsw.models.hardware.inertia import check_inertia
from plant.messages import AttitudeState, Force, Rotors, Torque, Weight
from scheduler import All, InputError, Module, param, rate_of, reads_all, writes
from scheduler.errors import keyed


class RigidBody(Module):
    """A rigid hub that carries any rotors and feels any outside torques.

        (I + sum I_r) dw/dt = -w x I w + sum T_r + sum T        dq/dt = q (0, w) / 2

    I_r and T_r are what each cluster of rotors reports. The orbit frame has z to nadir and y
    opposite the orbit normal, so that x is along the velocity of a circular orbit. The inertia
    and every `Torque` are about the centre of mass.

    The mass properties are constant. For hinges, slosh, flexible modes or a draining tank, take a
    `Hub`. The orbit frame is also known as LVLH.
    """

    inertia: Matrix = param("kg m^2", "The hub's, without its rotors, in body axes", owns="inertia")
    centre_of_mass: Vector = param(
        "m", "From the origin, from which thrusters, surfaces, sensors and parts are placed",
        default=ZERO, owns="centre_of_mass",
    )  # fmt: skip
    attitude: Quaternion = param("", "At the start", default=UNROTATED)
    rate: Vector = param("rad/s", "At the start, in body axes", default=ZERO)
    orbit_frame: OrbitStart | None = param(
        "", "The orbit's name, or its start, if `attitude` is relative to its frame", default=None,
        takes=START_TAKES,
    )  # fmt: skip
    rate_relative_to: Literal["inertial", "orbit_frame"] = param(
        "", "The frame against which `rate` is measured", default="inertial"
    )

    rotors: All[Rotors] = reads_all()
    torques: All[Torque] = reads_all(held=True)
    state: AttitudeState = writes(topic="attitude")

    q_dot: Quaternion = rate_of("state.q")
    w_dot: Vector = rate_of("state.rate")

    def validate(self) -> None:
        check_inertia(self.inertia)

    def setup(self) -> None:
        self.state.q, self.state.rate = self.attitude, self.rate
        if self.orbit_frame is not None:
            with keyed("orbit_frame"):
                r, v = self.orbit_frame.motion()
                if not any(r.cross(v)):
                    raise InputError("motion along the radius has no orbit frame")
            self.state.q = from_axes(-r, v.cross(r)) * self.attitude
            if self.rate_relative_to == "orbit_frame":
                self.state.rate += self.state.q.unrotate(r.cross(v) / (r @ r))
        elif self.rate_relative_to == "orbit_frame":
            raise InputError(
                "this key is missing: name the orbit, whose frame the rate needs", ("orbit_frame",)
            )

    def starting_inertia(self, modules: Mapping[str, Module]) -> Matrix:
        """With all that it carries but its rotors, for advice."""
        return self.inertia

    def derivatives(self, t: float) -> None:
        w, inertia = self.state.rate, self.inertia
        torque = -w.cross(inertia @ w)
        for rotors in self.rotors:
            inertia, torque = inertia + rotors.inertia, torque + rotors.torque
        for outside in self.torques:
            torque += outside.body
        self.q_dot = self.state.q.rate(w)
        self.w_dot = self.state.acceleration = inertia.solve(torque)

    def step(self, t: float, dt: float) -> None:
        self.state.q = self.state.q.unit()
        self.derivatives(t)
        momentum = self.inertia @ self.state.rate
        energy = 0.5 * (self.state.rate @ momentum)
        for rotors in self.rotors:
            momentum, energy = momentum + rotors.momentum, energy + rotors.energy
        self.state.momentum, self.state.energy = self.state.q.rotate(momentum), energy


def frame_rate_key() -> Any:
    """The parameter of a module that turns a force between the body's axes and the orbit's."""
    meaning = "Of the orbit's axes about z; that of a three-body system if not given"
    return param("rad/s", meaning, default=0.0, takes="frame_rate")


def felt_force(forces: All[Force], weights: All[Weight], q: Quaternion, turned: float) -> Vector:
    """All forces but gravity, in body axes. The orbit's axes have `turned` about z."""
    total, gravity = ZERO, ZERO
    for force in forces:
        total += force.inertial
    for weight in weights:
        gravity += weight.inertial
    felt = total - gravity
    return q.unrotate(rotation(Vector(0.0, 0.0, turned)).rotate(felt) if turned else felt)
