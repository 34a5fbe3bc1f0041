"""Where the body points, where it should, and the commands that get it there."""

import enum

from fsw.maths import Matrix, Quaternion, Vector
from scheduler import Message, field


class AttitudeEstimate(Message):
    """The attitude as flight software knows it."""

    q: Quaternion = field("", "Body to inertial")
    rate: Vector = field("rad/s", "Body axes")


class FilterStatus(Message):
    """How far the attitude filter trusts itself. All in body axes."""

    uncertainty: float = field("rad", "The root of the covariance's trace")
    covariance: Matrix = field("rad^2", "Of the attitude")
    bias: Vector = field("rad/s", "The gyro's", shown="deg/h")
    bias_deviation: Vector = field("rad/s", "Standard deviation of that estimate", shown="deg/h")


class SlewPhase(enum.IntEnum):
    HOLDING = 0
    ACCELERATING = 1
    COASTING = 2
    BRAKING = 3
    ARRIVED = 4


def is_slewing(phase: SlewPhase) -> bool:
    return SlewPhase.ACCELERATING <= phase <= SlewPhase.BRAKING


class AttitudeReference(Message):
    """The attitude to fly now, and the one that the present slew ends at."""

    q: Quaternion = field("", "Reference frame to inertial")
    rate: Vector = field("rad/s", "Reference axes")
    acceleration: Vector = field("rad/s^2", "Reference axes")
    target: Quaternion = field("", "Where the slew ends; q itself if there is no slew")
    phase: SlewPhase = field(
        "", "The part of the slew's rate profile; `holding` if there is no slew"
    )


class AttitudeError(Message):
    """The estimate against the reference. Vectors are in body axes."""

    attitude: Vector = field("rad", "Twice the vector part of the error quaternion")
    rate: Vector = field("rad/s", "Body rate less reference rate")
    reference_rate: Vector = field("rad/s", "The reference's angular velocity, for feed-forward")
    reference_acceleration: Vector = field("rad/s^2", "Its angular acceleration")
    angle: float = field("rad", "From the reference")
    to_target: float = field("rad", "From where the slew ends")


class TorqueCommand(Message):
    """The torque wanted on the body."""

    torque: Vector = field("N m", "Body axes")


class Saturation(Message):
    """Whether actuators can give the torque that is asked of them, for anti-windup."""

    limited: bool = field("", "A limit or a singularity keeps them from it")


class StoredMomentum(Message):
    """What wheels or CMGs hold, as flight software knows it."""

    momentum: Vector = field("N m s", "Body axes")


class DipoleCommand(Message):
    """The magnetic moment wanted of the torquers."""

    dipole: Vector = field("A m^2", "Body axes")
