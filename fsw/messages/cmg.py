"""Readings of a CMG cluster, and commands to it."""

from scheduler import Each, Message, field


class CmgReading(Message):
    """Gimbal encoders and tachometers."""

    gimbal_angle: Each[float] = field("rad", "Unwrapped", per="cmgs")
    gimbal_rate: Each[float] = field("rad/s", per="cmgs")
    wheel_speed: Each[float] = field("rad/s", "Relative to the gimbal", per="cmgs", shown="rpm")


class CmgCommand(Message):
    """What a steering law asks of the servos."""

    gimbal_rate: Each[float] = field("rad/s", per="cmgs")
    wheel_acceleration: Each[float] = field("rad/s^2", per="cmgs", shown="rpm/s")


class CmgMotorCommand(Message):
    """Motor torques."""

    gimbal_torque: Each[float] = field("N m", per="cmgs")
    wheel_torque: Each[float] = field("N m", per="cmgs")


class SteeringStatus(Message):
    """How near a singularity the cluster is, and how well the demand is met."""

    manipulability: float = field("", "sqrt(det(A A')), with the transverse axes as A")
    torque_error: float = field("N m", "Demanded less commanded, before any servo limit")
    gimbal_conditioning: float = field("", "Reciprocal condition number of the gimbals' Jacobian")
    wheel_conditioning: float = field("", "The same for the wheels' Jacobian")
