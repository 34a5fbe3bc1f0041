"""Motion relative to a chief or to a Lagrange point, and how well a station is kept."""

from fsw.maths import Vector
from scheduler import Message, field


class RelativeEstimate(Message):
    """The deputy as flight software knows it, in the chief's Hill frame."""

    position: Vector = field("m", "In a straight line")
    velocity: Vector = field("m/s", "The rates of those components", shown="mm/s")


class HaloReference(Message):
    """The motion to fly, from the Lagrange point and in rotating axes."""

    position: Vector = field("m", shown="km")
    velocity: Vector = field("m/s")
    acceleration: Vector = field("m/s^2", shown="um/s^2")


class KeepingStatus(Message):
    """The error of a kept station, and the command's two parts. In the rotating frame's axes."""

    error: Vector = field("m")
    velocity_error: Vector = field("m/s")
    feed_forward: Vector = field("m/s^2", shown="um/s^2")
    feedback: Vector = field("m/s^2", shown="um/s^2")
    acceleration: Vector = field("m/s^2", "Their sum", shown="um/s^2")


class HaloStatus(KeepingStatus):
    """The same, for a halo orbit."""

    state_error: float = field("", "The length of both errors together, in the system's units")
